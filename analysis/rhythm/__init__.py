"""From a reading to its rhythms and episodes, and the second reading that checks them."""
