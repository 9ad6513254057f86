# Polytopes whose points t satisfy lower <= normals t <= upper, where `normals` has full column rank.

# The point furthest in a `direction`, or NULL if there is none, by the dual simplex method. Each row has two
# limits, so any independent rows are a start: each is held at the limit that its multiplier points to.
slab_vertex <- function(slabs, direction) {
  normals <- slabs$normals
  k <- ncol(normals)
  # A slight tilt keeps the multipliers from tying at zero, where the method could cycle.
  direction <- c(direction) + 1e-11 * max(abs(direction)) * cos(seq_len(k))
  basis <- qr(t(normals), LAPACK = TRUE)$pivot[seq_len(k)]
  sides <- ifelse(solve(t(normals[basis, , drop = FALSE]), direction, tol = 0) > 0, 1, -1)
  slack <- 1e-11 * max(abs(slabs$lower), abs(slabs$upper))
  for (step in seq_len(100 * nrow(normals))) {
    inverse <- solve(sides * normals[basis, , drop = FALSE], tol = 0)
    point <- drop(inverse %*% ifelse(sides > 0, slabs$upper[basis], -slabs$lower[basis]))
    values <- drop(normals %*% point)
    excess <- replace(pmax(values - slabs$upper, slabs$lower - values), basis, 0)
    enters <- which.max(excess)
    if (excess[enters] <= slack) {
      return(point)
    }
    side <- if (values[enters] > slabs$upper[enters]) 1 else -1
    parts <- drop(side * normals[enters, ] %*% inverse)
    ratios <- ifelse(parts > 1e-10 * max(abs(parts)), drop(direction %*% inverse) / parts, Inf)
    if (all(is.infinite(ratios))) {
      return(NULL)
    }
    basis[which.min(ratios)] <- enters
    sides[which.min(ratios)] <- side
  }
  abort("The linear programme for the bounds did not converge.", .class = "convergence")
}

# The support of the set `center` + `to_raw` t. `p` has a direction in each column.
slab_support <- function(slabs, p) {
  furthest <- apply(crossprod(slabs$to_raw, p), 2, function(direction) {
    point <- slab_vertex(slabs, direction)
    if (is.null(point)) -Inf else sum(direction * point)
  })
  slabs$center %*% p + furthest
}
