"""What the plots draw beside and from the samples: exact densities, histograms and plans."""
