"""The paper's formula, F_cl / C_f."""
