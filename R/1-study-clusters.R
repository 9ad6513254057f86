# Clusters of dependent rows, and how folds treat them.

# With fewer clusters in an arm, no variance can be trusted to tell their noise from an effect.
fewest_arm_clusters <- 5

# `instruments` are the columns of a further part of the formula, which a score is learnt from too.
read_clusters <- function(part, study, instruments = NULL) {
  values <- as.vector(single_column(part, "cluster"))
  name <- names(part)
  warn_long_ids(values, name)
  id <- cluster_numbers(values)
  fewest <- fewest_clusters(id, study$arm)
  if (fewest < 2) {
    abort("An arm lies within one value of `{name}`, but each needs at least 2 clusters.", .class = "too_small")
  }
  if (fewest < fewest_arm_clusters) {
    warn(
      "`{name}` has {max(id)} clusters, and one arm occurs in only {fewest}, so the interval holds only if the",
      "clusters of all arms vary alike. Report each cluster's mean beside it.",
      .class = "clusters"
    )
  }
  new_clusters(name, id, study$arm, c(study$covariates, instruments))
}

# The `name` of the cluster column, each row's cluster number (`id`) and their `count`. Numbers follow the sorted
# values, and so not the order of the rows. Clusters that the covariates tell apart are `split` by the folds,
# because a cluster's own level can be learnt only from its own rows.
new_clusters <- function(name, id, arm, covariates) {
  private <- private_values(as_frame(covariates, length(id)), id, name)
  mixed <- !is_constant_within(arm, id)
  split <- mean(private$rows) > 0.1 && mean(mixed) > 0.1
  if (!split && mean(private$rows) > 0.5) {
    warn(
      "The clusters are treated as a whole, so the estimate cannot adjust for {ticked(private$names, 3)}, whose values",
      "each belong to one cluster. Leave {cli::qty(length(private$names))}{?it/them} out, or use what describes the",
      "clusters, such as their size or an earlier outcome.",
      .class = "overlap"
    )
  }
  list(name = name, id = id, count = max(id), split = split, numbered = if (split) private$numbered)
}

# The `rows` that share a category with other rows of their cluster only, the `names` of those covariates, and the
# ones among them that have `numbered` the clusters.
private_values <- function(covariates, id, cluster) {
  covariates <- split_matrices(covariates)
  numbers_clusters <- function(x, name) {
    is.numeric(x) && isTRUE(all(x == x[match(id, id)]) && all(x == round(x))) && length(unique(x)) == max(id) &&
      (grepl(name, cluster, fixed = TRUE) || diff(range(x)) < 2 * max(id))
  }
  numbered <- as.logical(Map(numbers_clusters, covariates, names(covariates)))
  each <- Map(function(x, is_numbered) {
    if (is.numeric(x) && !is_numbered && !is_two_valued(x)) {
      return(FALSE)
    }
    codes <- match(unclass(x), unique(unclass(x)))
    is_constant_within(id, codes) & tabulate(codes)[codes] > 1
  }, covariates, numbered)
  list(rows = Reduce(`|`, each, FALSE), names = names(Filter(any, each)), numbered = names(covariates)[numbered])
}

# A factor whose levels each hold one row of an arm, and equally many of the others, cannot have come about by chance.
# Its levels are the pairs or matched sets of a design, and are held out and compared as a whole.
with_evident_pairs <- function(study) {
  if (!is.null(study[["blocks"]]) || !is.null(study[["survey"]])) {
    return(study)
  }
  for (name in names(Filter(function(x) nlevels(x) >= 10, study$covariates))) {
    id <- as.integer(study$covariates[[name]])
    counts <- matrix(tabulate(id + max(id) * (as.integer(study$arm) - 1L), max(id) * nlevels(study$arm)), max(id))
    # A few sets may have lost a row to a missing value.
    whole <- apply(counts, 2, max)
    if (min(whole) != 1 || mean(colSums(t(counts) != whole) == 0) < 0.7) next
    if (is.null(study$clusters)) {
      inform("The values of `{name}` each hold one row of an arm, so they are taken as matched sets.")
      study$clusters <- list(name = name, id = id, count = max(id))
    }
    if (all(is_constant_within(id, study$clusters$id))) study$clusters$split <- FALSE
  }
  study
}

warn_long_ids <- function(values, name) {
  if (is.double(values) && any(abs(values) > 2^53, na.rm = TRUE)) {
    warn(
      "`{name}` has more digits than a number can hold, so different values may have been merged when the file was",
      "read. Read that column as text.",
      .class = "column"
    )
  }
}

fewest_clusters <- function(id, arm) min(lengths(lapply(split(id, arm), unique)))

# The most by which clusters can inflate the variance of a mean: the size of an average row's cluster.
cluster_crowding <- function(study) {
  id <- study$clusters$id
  if (is.null(id)) 1 else mean(tabulate(id)[id])
}
