"""Networks of firms that buy from each other, fail at random, change suppliers and imitate each other."""
