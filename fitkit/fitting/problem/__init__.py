"""What is minimised: parameters, priors, nuisances and likelihoods."""
