# The covariates as the bytes that src/learn reads. A number is placed on a grid of
# its quantiles, and a factor's level is its bin.

grid_points <- 96
# A factor with more levels is a random intercept, and its rarest levels share a bin.
dense_levels <- 24
binned_levels <- 255

# An axis for each column. `shares` are those of the rows nearest each bin.
grid_coding <- function(columns, run = runtime(1)) {
  is_ranked <- vapply(columns, function(x) !is.factor(x) || is_short_scale(x), NA)
  axes <- cpp_number_axes(lapply(columns[is_ranked], as.double), grid_points, run)
  columns[is_ranked] <- Map(function(axis, x) c(axis, ordered = is.ordered(x)), axes, columns[is_ranked])
  replace(columns, !is_ranked, lapply(columns[!is_ranked], level_axis))
}

is_short_scale <- function(x) is.ordered(x) && nlevels(x) <= grid_points

level_axis <- function(x) {
  counts <- tabulate(x, nlevels(x))
  bins <- pmin(rank(-counts, ties.method = "first"), binned_levels)
  list(bins = bins, shares = c(rowsum(counts, bins)) / length(x), rows = length(x))
}

# Moves sorted values to within half the width of their central 98%, of that part.
pull_in_outliers <- function(values) {
  skip <- max(1, length(values) %/% 100)
  ends <- values[c(min(skip + 1, length(values)), max(1, length(values) - skip))]
  reach <- ends[2] / 2 - ends[1] / 2
  if (reach > 0) pmin(pmax(values, ends[1] - reach), ends[2] + reach) else values
}

# The list that as_features() reads in src/bind_learn.cpp.
new_feature <- function(bins, size, categorical, fractions = raw(), groups = integer(), group_count = 0L) {
  list(
    bins = bins, fractions = fractions, groups = groups, size = size, categorical = categorical,
    group_count = group_count
  )
}

place_on_axis <- function(x, axis, run = runtime(1)) {
  if (is.null(axis$bins)) {
    placed <- cpp_place_on_grid(as.double(x), axis$points, run)
    return(new_feature(placed$bins, length(axis$points) + 1L, FALSE, placed$fractions))
  }
  wide <- length(axis$bins) > dense_levels
  new_feature(as.raw(axis$bins - 1L)[as.integer(x)], length(axis$shares), TRUE,
    groups = if (wide) as.integer(x) else integer(), group_count = wide * length(axis$bins)
  )
}

feature_rows <- function(feature, rows) {
  take <- function(values) if (length(values) > 0) values[rows] else values
  new_feature(
    feature$bins[rows], feature$size, feature$categorical, take(feature$fractions), take(feature$groups),
    feature$group_count
  )
}

grid_features <- function(points) {
  arm <- points$arm
  last <- if (!is.null(arm)) list(new_feature(as.raw(seq_len(nlevels(arm)) - 1L)[arm], nlevels(arm), TRUE))
  list(columns = c(unname(points$grid), last, list()), has_arm = !is.null(arm))
}

# The `centre` and `scale` of a continuous target, and the `limits` of its predictions.
target_scale <- function(task) {
  if (task$binary) {
    return(list(centre = 0, scale = 1, limits = c(-15, 15)))
  }
  ends <- known_range(task$y)
  list(centre = mean(task$y), scale = check_scale(task$y, task$name), limits = ends + c(-1, 1) * diff(ends) / 2)
}

# The list that as_target() reads in src/bind_learn.cpp.
grid_target <- function(task, target = NULL) {
  y <- if (is.null(target) || task$binary) task$y else (task$y - target$centre) / target$scale
  list(y = y, weights = as.double(task$weights), binary = task$binary)
}

# The compiled code gives the models of all folds of all splits in a row.
models_by_split <- function(models, splits) unname(split(models, (seq_along(models) - 1) %/% splits$folds))
