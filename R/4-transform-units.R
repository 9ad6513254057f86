# Variances from few independent units, or from units of very unequal size.
#
# A unit pulls the mean of its arm towards itself, so its influence understates its error. If it has the share h of
# the arm's weight, and errors belong to whole units, its square is too small by the factor 1 - 2h + sum(h^2). The
# degrees of freedom are those of Bell and McCaffrey (2002). Both depend on the weights alone.

# With this many units in each arm, and this many rows for each column of a score, plain intervals cover over 93%.
many_units <- 60
rows_per_column <- 10

# NULL for a large sample. A first stage with these `columns` has `absorbed()` a share of the residuals' variance.
# A residual from a mean of the other units is larger by h / (1 - h), of which the share `held_out` reaches the
# influence.
small_sample <- function(study, weights, held_out = 0, columns = 0, absorbed = function() 0) {
  used <- weights > 0
  counts <- row_weights(study)[used]
  rows <- vapply(split(counts, study$arm[used]), effective_count, 0)
  is_small <- min(rows) < max(many_units, rows_per_column * columns) ||
    !is.null(study$clusters) && has_few_units(study$clusters$id[used], study$arm[used], counts) ||
    models_attrition(study) && anyNA(study$y) && has_few_units(which(used), study$arm[used], weights[used])
  if (is_small) list(held_out = held_out, absorbed = absorbed())
}

# The share `held_out` of a doubly robust estimator whose folds hold out clusters that were treated as a whole. Weights
# that are `normalised` centre the residuals again, which undoes most of their growth. Both shares were set by
# simulating 12 and 40 clusters.
held_out_share <- function(study, normalised) {
  id <- study$clusters$id
  is_held_out <- !is.null(id) && !varies_by_block(study) && all(is_constant_within(study$arm, id))
  if (!is_held_out) 0 else if (normalised) 0.25 else 0.9
}

# Whether the rows of some `cell` lie in few clusters. A cluster's part in a variance grows with the square of its size.
has_few_units <- function(id, cell, counts = rep(1, length(id))) {
  sizes <- Map(rowsum, split(counts, cell), split(id, cell))
  any(vapply(sizes, function(own) effective_count(own^2), 0) < many_units)
}

# For the rows in `order`, the `id` of each one's unit, and their `count`.
independent_units <- function(study, order = seq_along(study$rows)) {
  if (varies_by_block(study)) {
    return(block_units(study, order))
  }
  list(id = study$clusters$id[order] %||% seq_along(order), count = study$clusters$count %||% length(order))
}

# Each unit's `shares` of the weight of each mean, and the `squares` of its rows' shares. There is a mean for each of
# `size` groups, under one arm after another and at each of the `points`. Their matrices in `smoothers` turn the groups'
# sums into means.
unit_shares <- function(units, arm, weights, group = 1L, size = 1L, smoothers = NULL, points = NCOL(weights)) {
  each <- lapply(seq_len(nlevels(arm) * points) - 1L, function(j) {
    own <- point_column(weights, j %/% nlevels(arm) + 1L) * (as.integer(arm) == j %% nlevels(arm) + 1L)
    sums <- group_sums(cbind(own, own^2), units$id + units$count * (group - 1L), units$count * size)
    sums <- lapply(1:2, function(k) matrix(sums[, k], units$count))
    smoother <- t(smoothers[[j + 1]] %||% (1 / sum(own)))
    list(shares = cpp_multiply(sums[[1]], smoother), squares = cpp_multiply(sums[[2]], smoother^2))
  })
  c(lapply(c(shares = "shares", squares = "squares"), function(name) do.call(cbind, lapply(each, `[[`, name))),
    list(size = size)
  )
}

# The spread of estimates whose influence has these `totals` in each unit. With several groups, the estimates are the
# means of unit_shares().
unit_spread <- function(study, units, totals, shares) {
  fitting <- study[["small_sample"]] %||% list(held_out = 0, absorbed = 0)
  kept <- 1 - fitting$absorbed
  totals <- totals / sqrt(kept * c(deflations(shares, fitting$held_out * (shares$size == 1))))
  working <- list(shares = shares$shares, squares = shares$squares, kept = kept)
  if (!is.null(units[["block"]])) {
    totals <- block_terms(totals, units, is_for_sample(study))
    working <- block_working(working, units)
  }
  new_spread(cpp_gram(totals, numeric()), usual_df(study), working)
}

# For each unit and group, the share of its error's variance that its influence keeps. One that is in several arms
# has a single factor for them all, so that what they share still cancels in a difference.
deflations <- function(shares, held_out = 0) {
  h <- shares$shares
  by_group <- function(values) rowSums(array(values, c(nrow(h), shares$size, ncol(h) / shares$size)), dims = 2)
  total <- by_group(shares$squares)
  kept <- (1 - 2 * h + rep(colSums(h^2), each = nrow(h))) * (1 + held_out * h / pmax(1 - h, 1e-6))^2
  kept <- by_group(shares$squares * kept)
  ifelse(kept > 1e-9 * total, kept / total, 1)
}

# Satterthwaite's degrees of freedom for a contrast of the means in `columns`. Units whose influence was centred
# together, which are those of one `cell`, are correlated.
effective_df <- function(working, columns) {
  squares <- working$squares[, columns, drop = FALSE]
  used <- rowSums(squares) > 0
  if (sum(used) < 2) {
    return(1)
  }
  squares <- squares[used, , drop = FALSE]
  variances <- rowSums(squares)
  share <- pmin(pmax(rowSums(squares * working$shares[used, columns, drop = FALSE]) / variances, 0), 1 - 1e-9)
  in_one_arm <- all(rowSums(squares > 0) == 1)
  cell <- working[["cell"]][used] %||% if (in_one_arm) max.col(squares, "first") else rep(1L, sum(used))
  links <- variances * share / (1 - share)
  max(1, working$kept * sum(variances)^2 / (sum(variances^2) + sum(rowsum(links, cell)^2) - sum(links^2)))
}
