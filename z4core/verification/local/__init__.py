"""Methods that cancel what two circuits share, and measure the little that is left."""
