# The influence on the means of many groups, held in a form that grows with the rows plus the groups, and not with
# their product.

# Influence values that are never written out. Those of a row in group g are its `values`
# times `map(g)`. Each arm has two columns of values, and in `maps` a matrix for either.
local_influence <- function(values, group, maps) {
  size <- nrow(maps[[1]][[1]])
  list(values = values, group = group, size = size, width = size * length(maps), map = function(g) {
    map <- matrix(0, 2 * length(maps), size * length(maps))
    for (a in seq_along(maps)[!is.na(g)]) {
      map[2 * a - 1:0, (a - 1) * size + seq_len(size)] <- rbind(maps[[a]][[1]][, g], maps[[a]][[2]][, g])
    }
    map
  })
}

# The sum of each group's matrix in `sums` times its map, or times some `rows` of that.
map_sums <- function(influence, sums, rows = TRUE) {
  Reduce(`+`, lapply(seq_along(sums), function(g) sums[[g]] %*% influence$map(g)[rows, , drop = FALSE]))
}

# Adds each row's `z` and `gradient` times `loadings`. `residuals` has a column for each arm.
with_first_stage <- function(influence, stage, residuals, parts) {
  by_weight <- function(sums) map_sums(influence, sums, c(FALSE, TRUE))
  slopes <- by_weight(group_cross(stage$z, stage$changes * residuals, influence$group, influence$size))
  cell <- stage[["cell"]]
  if (!is.null(cell)) {
    cells <- max(cell) + max(cell) %% 2
    if (cells * influence$size > 2e4) {
      abort("There are too many `subclasses` for subgroups. Use fewer, or `effect_weight()`.", .class = "too_large")
    }
    totals <- pmax(c(group_sums(parts$weights, cell, cells)), 1e-300)
    sums <- group_sums(parts$weights * residuals, cell + cells * (influence$group - 1L), cells * influence$size)
    shifts <- by_weight(lapply(seq_len(influence$size) - 1, function(g) sums[g * cells + seq_len(cells), ] / totals))
    slopes <- slopes - do.call(cbind, group_cross(stage$z, cbind(stage$changes), cell, cells)) %*% shifts
    influence <- with_cell_means(influence, cell, shifts, parts)
  }
  added <- c(stage[c("z", "gradient")], list(loadings = gram_solve(stage$curvature, slopes)))
  # A sparse design has more columns than there are means.
  if (is_sparse(stage$z)) added[c("z", "loadings")] <- list(design_times(stage$z, added$loadings), diag(ncol(slopes)))
  if (!is.null(influence[["z"]])) {
    added <- list(
      z = cbind(influence$z * influence$gradient, added$z * added$gradient), gradient = rep(1, nrow(added$z)),
      loadings = rbind(influence$loadings, added$loadings)
    )
  }
  replace(influence, names(added), added)
}

# Weights that are normalised within cells take each cell's mean, in `shifts`, out of its own
# rows, and give it to all members of its subclass. The groups become groups by cells.
with_cell_means <- function(influence, cell, shifts, parts) {
  cells <- nrow(shifts)
  group <- replace(influence$group, is.na(influence$group), 0L)
  list(
    values = cbind(influence$values, parts$member, parts$weights), group = cell + cells * group,
    size = cells * (influence$size + 1L), width = influence$width,
    map = function(k) {
      own <- (k - 1) %% cells + 1
      subclass <- 2 * ((own + 1) %/% 2) - 1:0
      rbind(influence$map(if (k > cells) (k - 1) %/% cells else NA), colSums(shifts[subclass, ]), -shifts[own, ])
    }
  )
}

# The influence of each unit that `id` numbers.
unit_influence <- function(influence, id) {
  if (max(id) * as.double(influence$width) > 2e8) {
    abort("There are too many subgroups for so many clusters or survey rows. Merge some.", .class = "too_large")
  }
  z <- influence[["z"]]
  totals <- matrix(0, max(id), influence$width)
  if (!is.null(z)) totals <- cpp_multiply(group_sums(z * influence$gradient, id, max(id)), influence$loadings)
  for (rows in split(seq_along(id), influence$group)) {
    map <- influence$map(influence$group[rows[1]])
    used <- which(colSums(map != 0) > 0)
    units <- unique(id[rows])
    sums <- rowsum(influence$values[rows, , drop = FALSE], id[rows], reorder = FALSE)
    totals[units, used] <- totals[units, used] + sums %*% map[, used, drop = FALSE]
  }
  totals
}

local_variance <- function(fit, influence, strata) {
  if (!is.null(fit$clusters)) {
    return(cpp_gram(unit_influence(influence, fit$clusters$id), numeric()) / (1 - 1 / fit$clusters$count))
  }
  cross <- function(x, y) cpp_group_cross(x, y, influence$group, influence$size)
  squares <- cross(influence$values, influence$values)
  variance <- 0
  for (g in seq_along(squares)) {
    map <- influence$map(g)
    variance <- variance + crossprod(map, squares[[g]] %*% map)
  }
  if (!is.null(influence[["z"]])) {
    mixed <- map_sums(influence, cross(influence$z, influence$gradient * influence$values))
    own <- cpp_gram(influence$z, influence$gradient^2)
    half <- crossprod(influence$loadings, mixed + own %*% influence$loadings / 2)
    variance <- variance + half + t(half)
  }
  if (is.null(strata)) variance else variance - crossprod(unit_influence(influence, strata) / sqrt(tabulate(strata)))
}
