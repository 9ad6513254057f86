# What makes the influence of a policy orthogonal when the policy changes the instruments.

# A function of a policy's label and its new scores, which gives the `corrections` of new_target().
policy_corrector <- function(system, scoring, series, curve, contrast, link) {
  modelled <- if (!all(names(scoring$policies) %in% names(scoring$ratios))) {
    instrument_corrector(system, series, curve, contrast, link)
  }
  function(label, scores) {
    excess <- scoring$ratios[[label]]
    if (is.null(excess)) {
      return(modelled(changed_design(scoring, system, label)$z, scores))
    }
    cbind(excess, excess * (contrast + series_at(series, curve, TRUE)), excess)
  }
}

# For a policy that gives a discrete instrument only values that it takes, the density of the new values over that of
# the old, less one. Otherwise NULL. With this as the weight of the residuals, the estimate is a doubly robust Wald
# ratio, which holds whatever the shape of the curve. It is fitted as a Riesz representer: in each cell of the
# instrument, a linear function of the covariates.
observed_ratio <- function(system, changed) {
  selection <- system$selection
  n <- length(system$s)
  first <- take_rows(selection$covariates, spread_rows(n, 1000), n)
  if (max(instrument_cells(selection, first)) > most_cells) {
    return(NULL)
  }
  both <- Map(function(old, new) if (is.matrix(old)) rbind(old, new) else c(old, new),
    selection$covariates[selection$moving], changed[selection$moving]
  )
  both <- lapply(both, function(x) if (is.double(x)) signif(x, 10) else x)
  cells <- instrument_cells(selection, as_frame(both, 2 * n))
  old <- cells[seq_len(n)]
  new <- cells[-seq_len(n)]
  if (max(cells) > most_cells || !all(new %in% old)) {
    return(NULL)
  }
  x <- selection$z[, !selection$excluded, drop = FALSE]
  excess <- numeric(n)
  for (cell in unique(c(old[old != new], new[old != new]))) {
    own <- old == cell
    # A small cell can balance only its size.
    basis <- if (sum(own) >= 5 * ncol(x)) x else x[, 1, drop = FALSE]
    moved <- design_cross(basis, system$weight * ((new == cell) - own))
    slopes <- factor_solve(gram_factor(design_gram(basis, as.double(own))), moved)
    excess[own] <- design_times(basis[own, , drop = FALSE], slopes)
  }
  excess
}

# An error in the score acts at the changed instruments as well as at the observed ones. The result is a
# function of the changed design and its scores. It finds the factors of s - p that have the same effect, for errors in
# the directions that the link's model allows. Other learners take the logit's and a polynomial of their score.
instrument_corrector <- function(system, series, curve, contrast, link) {
  directions <- function(z, p) if (!is.null(link)) z else cbind(z, series_terms(series, p)[, -1])
  effect <- function(basis, p) {
    moves <- system$weight * link_density(p, link)
    design_cross(basis, cbind(moves, moves * (contrast + series_at(series, curve, TRUE, p))))
  }
  basis <- directions(system$selection$z, series$p)
  before <- effect(basis, series$p)
  p <- inside_unit(series$p)
  density <- link_density(p, link)
  scale <- density / (p * (1 - p))
  gram <- with_ridge(design_gram(basis, scale * density), 1e-8)
  function(z, scores) scale * design_times(basis, gram_solve(gram, effect(directions(z, scores), scores) - before))
}

inside_unit <- function(p) pmin(pmax(p, 1e-12), 1 - 1e-12)

# The derivative of a score by its index. Without a link, that is the logit's.
link_density <- function(p, link) {
  p <- inside_unit(p)
  if (identical(link, "probit")) stats::dnorm(stats::qnorm(p)) else p * (1 - p)
}
