from fitkit.data.dataset import for_joint_fit

__all__ = ["for_joint_fit"]
