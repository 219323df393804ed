"""One object: the gamma Gaussian inverse Wishart (GGIW) density of section VI-A."""
