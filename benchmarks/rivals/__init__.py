"""The filters that the paper compares with, after Beard, Reuter, Granström, Vo, Vo and Scheel."""
