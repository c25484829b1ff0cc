"""Age- and length-structured stocks that move in whole years, in a changing environment."""
