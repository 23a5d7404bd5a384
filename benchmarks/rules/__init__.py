"""What each rule of the search, the test and the recommendation earns, by switching it off."""
