"""From a model, a rule and looks to regions, path weights and operating characteristics."""
