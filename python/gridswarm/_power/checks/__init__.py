"""The checkers. They price and test an answer from the model's data alone, and no solver calls them."""
