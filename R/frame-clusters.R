# The `name` of the cluster column, each row's cluster number (`id`) and their
# `count`. Numbers follow the sorted values, and so not the order of the rows.
read_clusters <- function(part, arm) {
  values <- as.vector(single_column(part, "cluster"))
  name <- names(part)
  if (is.character(values)) warn_similar_labels(unique(values), name)
  warn_long_ids(values, name)
  id <- cluster_numbers(values)
  fewest <- fewest_clusters(id, arm)
  if (fewest < 2) {
    abort("An arm lies within one value of `{name}`, but each needs at least 2 clusters.", .class = "too_small")
  }
  if (max(id) < 30 || fewest < 10) {
    warn(
      "`{name}` has {max(id)} clusters, and one arm occurs in {fewest}. With so few, intervals are too narrow.",
      .class = "clusters"
    )
  }
  list(name = name, id = id, count = max(id))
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

cluster_numbers <- function(values) match(as.vector(values), sort(unique(as.vector(values)), method = "radix"))

fewest_clusters <- function(id, arm) min(lengths(lapply(split(id, arm), unique)))

# The most by which clusters can inflate the variance of a mean: the size of an average row's cluster.
cluster_crowding <- function(study) {
  id <- study$clusters$id
  if (is.null(id)) 1 else mean(tabulate(id)[id])
}
