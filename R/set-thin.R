# Categories with few rows in interval_lm(). The bootstrap takes a category's spread from its own rows, so with one
# row it sees none.

# An interval with fewer degrees of freedom than these is infinite, or is widened.
least_freedom <- 3.9
ample_freedom <- 30
# Tests and regions are not widened, so they warn below this many.
least_test_freedom <- 10

# For each term that has a small category, a factor that gives the category of each of the `first` rows.
small_cells <- function(terms, covariates, first) {
  discrete <- Filter(Negate(is.null), lapply(split_matrices(covariates), as_category))
  variables <- names(attr(terms, "replay"))
  used <- lapply(seq_along(attr(terms, "term.labels")), function(k) {
    intersect(variables[attr(terms, "factors")[, k] > 0], names(discrete))
  })
  used <- unique(c(used, as.list(setdiff(names(discrete), variables))))
  cells <- lapply(used[lengths(used) > 0], function(names) {
    cell <- named_cells(discrete[names])
    if (min(tabulate(cell)) <= 2 * ample_freedom) cell[first]
  })
  Filter(Negate(is.null), cells)
}

# A number that is mostly zero has its other rows as a category.
as_category <- function(x) {
  if (is.factor(x) || length(unique(x)) == 2) x else if (mean(x == 0) > 0.5) ifelse(x == 0, "0", "not 0")
}

# The combinations of values that occur, labelled as in "sex = f, region = north".
named_cells <- function(columns) {
  names <- ifelse(grepl("[<>=]", names(columns)), paste0("(", names(columns), ")"), names(columns))
  crossed_factor(lapply(columns, function(column) as_used_factor(apply_labels(column))), paste(names, "= "))
}

# Satterthwaite's degrees of freedom of each direction's variance, as a sum over the categories of the worst term.
direction_freedom <- function(fit, influence) {
  squares <- influence$weights * influence$loadings^2
  Reduce(pmin, lapply(fit[["cells"]], function(cell) {
    left <- pmax(drop(rowsum(influence$weights * (1 - influence$leverage), cell)), 0.25)
    1 / colSums(proportions(rowsum(squares, cell), 2)^2 / left)
  }), rep(Inf, ncol(squares)))
}

# The `ends` of intervals, made at least as wide as t intervals where few rows decide them.
widen_thin <- function(ends, fit, combinations, level) {
  influence <- regression_influence(fit, both_ways(combinations))
  freedom <- direction_freedom(fit, influence)
  weights <- influence$weights
  pooled <- sqrt(colSums(weights * influence$residuals^2) / df.residual(fit))
  own <- influence_errors(unbiased_influence(influence), weights)
  errors <- pmax(own, pooled * influence_errors(influence$loadings, weights))
  margins <- ifelse(freedom < least_freedom, Inf, stats::qt((1 + level) / 2, freedom) * errors)
  # Rows that all share one bracket show no spread, and their bootstrap is rounding error.
  flat <- rowSums(as_pairs(own < 1e-6 * errors)) == 2
  limits <- outer_ends(ifelse(freedom < ample_freedom | rep(flat, each = 2), influence$estimate + margins, -Inf))
  ends[flat, ] <- limits[flat, ]
  hull_ends(ends, limits)
}

# "g = a: 2 rows", for each category with under ten rows.
thin_cell_labels <- function(fit) {
  sizes <- unlist(lapply(fit[["cells"]], function(cell) rowsum(fit$distinct$weights, cell)[, 1]))
  sizes <- sort(sizes[sizes < 10])
  paste0(names(sizes), ": ", sizes, ifelse(sizes == 1, " row", " rows"), recycle0 = TRUE)
}

warn_thin_categories <- function(fit) {
  thin <- thin_cell_labels(fit)
  if (length(thin) > 0) {
    open <- rownames(fit$intervals)[is.infinite(fit$intervals[, 2])]
    warn(
      "Some categories have few rows ({listing(thin, 5, '; ')}). The intervals that rest on them are widened{more}.",
      "To shorten them, merge categories, and take a common one as the reference.",
      more = if (length(open) > 0) paste0(", and are infinite for ", ticked(open, 5)) else "", .class = "too_small"
    )
  }
}

warn_thin_directions <- function(fit, directions) {
  thin <- thin_cell_labels(fit)
  if (length(thin) > 0 && min(direction_freedom(fit, regression_influence(fit, directions))) < least_test_freedom) {
    warn(
      "This result rests on categories with few rows ({listing(thin, 5, '; ')}), and may be far too precise.",
      "Pick other coefficients with `transform`, or use `confint()`, which allows for them.",
      .class = "too_small"
    )
  }
}
