"""A pipeline's rainfall-runoff model, whose simulated flows are inputs of its learner."""
