# The `name` of the cluster column, each row's cluster number (`id`) and their
# `count`. Numbers follow the sorted values, and so not the order of the rows.
read_clusters <- function(part, treated) {
  values <- as.vector(single_column(part, "cluster"))
  name <- names(part)
  if (is.character(values)) warn_similar_labels(unique(values), name)
  id <- match(values, sort(unique(values), method = "radix"))
  fewest <- min(length(unique(id[treated])), length(unique(id[!treated])))
  if (fewest < 2) abort("An arm lies within one value of `{name}`, but each needs at least 2 clusters.")
  if (max(id) < 30 || fewest < 10) {
    warn("`{name}` has {max(id)} clusters, and one arm occurs in {fewest}. With so few, intervals are too narrow.")
  }
  list(name = name, id = id, count = max(id))
}

# Rows whose cross product estimates the variance of the columns' sums.
cluster_sums <- function(influence, id) {
  if (is.null(id)) as.matrix(influence) else rowsum(influence, id) * sqrt(max(id) / (max(id) - 1))
}

# Random folds of nearly equal size, with the same share of treated in each.
# Clusters stay whole, and are stratified as untreated, mixed or treated.
assign_folds <- function(treated, folds, seed, split, id = NULL) {
  if (!is.null(id)) {
    share <- c(rowsum(as.double(treated), id)) / tabulate(id)
    return(assign_folds((share > 0) + (share == 1), folds, seed, split)[id])
  }
  fold <- integer(length(treated))
  fold[order(treated, cpp_uniforms(length(treated), seed, split))] <- rep_len(seq_len(folds), length(treated))
  fold
}

refuse_clusters <- function(cluster, reason) {
  # A bare column name would otherwise fail to evaluate.
  if (!is.null(tryCatch(cluster, error = identity))) {
    abort(
      "`cluster` is not available here: {reason}. Clusters work in `effect_kernel()`,",
      "`effect_weight()` and `effect_policy()`."
    )
  }
}
