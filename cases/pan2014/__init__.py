"""Latin hypercube designs for metamodels (Pan, Ye and Wang 2014, doi:10.1155/2014/163949)."""
