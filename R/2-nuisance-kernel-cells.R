# Cells of one covariate or two, in which a fit's residuals may agree.

# Cuts the `n` rows of each column into coarse bins and, if there are enough rows, into fine ones. Integers are
# categories that count from zero. Both cuts together give the `pieces`, and `bins` has their bins at each resolution.
screening_bins <- function(columns, n, run) {
  fine <- min(16, max(3, round(sqrt(n / 15))))
  c(cpp_screening_bins(unname(columns), 3, fine, run), list(resolutions = if (fine > 3) 1:2 else 1L))
}

# Each row's cell in a `group` of the columns, numbered as they first occur.
group_cells <- function(resolution, binned, group) {
  cells <- 0
  for (s in group) {
    bins <- binned$bins[[s]][, resolution]
    cells <- cells * (max(bins) + 1) + bins[binned$pieces[[s]] + 1L]
  }
  match(cells, unique(cells))
}

# Pairs grow with the square of the covariates, so only this many of the clearest ones are paired.
most_paired <- 100

# The covariates and pairs in whose cells the residuals agree, the clearest first. By
# chance, about one search in five would find one.
promising_groups <- function(binned, y, means, run, weights = 1) {
  residuals <- y - means
  unit <- max(-min(residuals), max(residuals))
  residuals <- weights * residuals / unit
  variances <- if (is_two_valued(y)) {
    weights^2 * pmax(0, (means - min(y)) / unit * (max(y) - means) / unit)
  } else {
    numeric(length(y))
  }
  agreement <- function(paired) cpp_cell_agreement(binned, paired, residuals, variances, run)
  count <- length(binned$pieces)
  paired <- if (count > most_paired) sort(order(-diag(agreement(integer())))[1:most_paired]) else seq_len(count)
  z <- agreement(paired)
  alone <- diag(z)
  tests <- length(binned$resolutions) * ifelse(row(z) == col(z), count, max(1, choose(length(paired), 2)))
  excess <- z - stats::qnorm(0.1 / tests, lower.tail = FALSE)
  # A pair counts only if it says more than either of its covariates.
  found <- which(excess > 0 & row(z) <= col(z) & z >= outer(alone, alone, pmax))
  lapply(found[order(-excess[found])], function(k) unique(c(arrayInd(k, dim(z)))))
}
