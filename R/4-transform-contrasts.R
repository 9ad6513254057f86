# At each point, each arm's mean less that of the first: the `estimate`, and its `influence`.
contrast_arms <- function(means) {
  pairs <- contrast_pairs(length(means$estimate), point_count(means))
  list(
    estimate = means$estimate[pairs$first] - unname(means$estimate[pairs$second]),
    influence = if (!is.null(means$influence)) contrast_influence(means$influence, point_count(means))
  )
}

# The `first` and the `second` of the means in each contrast, of `count` means in all.
contrast_pairs <- function(count, points) {
  arms <- count %/% points
  first <- which(seq_len(count) %% arms != 1)
  list(first = first, second = (first - 1L) %/% arms * arms + 1L)
}

contrast_influence <- function(influence, points = 1) {
  pairs <- contrast_pairs(ncol(influence), points)
  influence[, pairs$first, drop = FALSE] - influence[, pairs$second, drop = FALSE]
}

link_slopes <- function(means, scale) {
  switch(scale, ratio = 1 / means, odds = 1 / means / (1 - means), rep(1, length(means)))
}
