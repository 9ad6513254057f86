# The coefficients of a linear conditional mean (Adusumilli 2018, Appendix B.4). In each cell, the line must pass
# between the means of the two ends.

# Turns the `fields` of a best linear predictor into those of this set.
conditional_fields <- function(fields, design, ends, part, level) {
  if (length(part) == 0 || any(vapply(part, is.matrix, NA))) {
    abort("`conditional` must name the columns whose values make the cells.", .class = "formula")
  }
  cell <- named_cells(part)
  rows <- fields$distinct
  unit <- if (has_units(fields)) in_input_order(rows$unit, rows$first) else seq_along(cell)
  kept <- usable_cells(cell, unit)
  # The rows of the data, with whitened covariates and the ends less the midpoints' fit.
  x <- cpp_multiply(cbind(1, design$x), fields$to_raw)[kept, , drop = FALSE]
  ends <- (ends - drop(cbind(1, design$x) %*% fields$center))[kept, , drop = FALSE]
  cell <- as.integer(droplevels(cell[kept]))
  weights <- fields[["sampling_weights"]][kept] %||% rep(1, length(cell))
  cell_errors <- cell_error_meter(cell, unit[kept], weights)
  sizes <- cell_units(cell, unit[kept])
  totals <- c(rowsum(weights, cell))
  means <- rowsum(weights * cbind(ends, x), cell) / totals
  check_cells_resolve(means[, -(1:2), drop = FALSE], totals / sum(rows$weights))
  model <- list(
    normals = means[, -(1:2), drop = FALSE], ends = means[, 1:2, drop = FALSE], sizes = sizes,
    errors = cell_errors(ends), center = fields$center, to_raw = fields$to_raw
  )
  # A cell's spread depends on the line, so take its largest at the extremes of a first region.
  first <- relaxed_slabs(model, least_relaxation(model) + 3)
  for (direction in asplit(both_ways(fields$to_raw), 1)) {
    keep_watch()
    model$errors <- pmax(model$errors, cell_errors(ends - drop(x %*% slab_vertex(first, direction))))
  }
  model$relaxation <- least_relaxation(model)
  model$p.value <- invert_level(function(level) !is.null(conditional_region(model, level, strict = FALSE)))
  conditional_region(model, level)
  fields[c("set", "inequalities", "interval_method", "interval_methods")] <- list(
    slab_set(relaxed_slabs(model, model$relaxation)), model, "inequalities", "inequalities"
  )
  fields$heading[["Cells"]] <- paste0(length(sizes), ", of at least ", with_commas(min(sizes)), " ", unit_word(unit))
  if (model$relaxation > 0) fields$heading[["Bounds"]] <- "those of the closest line, as none passes through every cell"
  fields$details[["Linearity"]] <- if (model$relaxation == 0) {
    "some line passes between the mean ends of every cell"
  } else {
    sprintf("the closest line misses a cell by %.2f standard errors (p = %.2g)", model$relaxation, model$p.value)
  }
  fields
}

is_conditional <- function(x) inherits(x, "interval_lm") && !is.null(x[["inequalities"]])

# Leaving out a cell leaves out its inequalities, so the set can only grow.
usable_cells <- function(cell, unit) {
  small <- cell_units(cell, unit) < 10
  kept <- !small[cell]
  if (mean(kept) < 0.5) {
    abort(
      "Most rows are in cells of `conditional` with under ten {unit_word(unit)}.",
      "Group its values, as in `~ cut(age, 5)`.",
      .class = "too_small"
    )
  }
  if (any(small)) {
    inform(
      "Left out {sum(small)} cell{?s} with under ten {unit_word(unit)}, {sum(!kept)} rows in all",
      "({listing(levels(cell)[small], 3, '; ')})."
    )
  }
  kept
}

# The covariates are whitened, so the eigenvalues are shares of their variance.
check_cells_resolve <- function(means, shares) {
  if (min(eigen(crossprod(means, shares * means), TRUE, TRUE)$values) < 0.25) {
    abort(
      "The cells of `conditional` hold too little of the covariates' variation to bound every coefficient.",
      "Make the cells from all the covariates, and merge categories with under ten rows.",
      .class = "identification"
    )
  }
}

cell_units <- function(cell, unit) tabulate(cell[!duplicated(combine_codes(list(cell, unit), length(cell)))])

# A function that gives the standard errors of the cells' mean ends. A small cell has at least the spread that rows have
# on average.
cell_error_meter <- function(cell, unit, weights) {
  sizes <- cell_units(cell, unit)
  shares <- weights / c(rowsum(weights, cell))[cell]
  part <- cluster_numbers(combine_codes(list(cell, unit), length(cell)))
  function(ends) {
    residuals <- ends - rowsum(shares * ends, cell)[cell, , drop = FALSE]
    own <- rowsum(rowsum(shares * residuals, part)^2, cell[match(seq_len(max(part)), part)]) * sizes / (sizes - 1)
    pooled <- outer(sizes < ample_freedom, colSums(residuals^2) / (length(cell) - length(sizes)))
    sqrt(pmax(own, pmax(pooled, 1e-20 * mean(ends^2)) * c(rowsum(shares^2, cell))))
  }
}

# The lines that miss no cell by more than `multiple` standard errors.
relaxed_slabs <- function(model, multiple) {
  c(model[c("normals", "center", "to_raw")], list(
    lower = model$ends[, 1] - multiple * model$errors[, 1], upper = model$ends[, 2] + multiple * model$errors[, 2]
  ))
}

slab_set <- function(slabs) new_sets(c(list(kind = "slabs"), slabs), 1L, length(slabs$center))

has_points <- function(slabs) !is.null(slab_vertex(slabs, slabs$normals[1, ]))

least_relaxation <- function(model) {
  if (has_points(relaxed_slabs(model, 0))) {
    return(0)
  }
  # The margin keeps the remaining point clear of rounding error.
  (1 + 1e-6) * exp(bisect(function(t) has_points(relaxed_slabs(model, exp(t))), 40, -20))
}

# The confidence region, as a set. If it is empty there is an error, or else NULL.
conditional_region <- function(model, level, strict = TRUE) {
  slabs <- relaxed_slabs(model, stats::qt((1 - level) / (2 * length(model$sizes)), model$sizes - 1, lower.tail = FALSE))
  if (has_points(slabs)) {
    return(slab_set(slabs))
  }
  if (strict) {
    abort(
      "No line passes through all the cells of `conditional`, even allowing for sampling error (p =",
      "{signif(model$p.value, 2)}), so the mean is not linear. Add terms to the formula, or leave out `conditional`.",
      .class = "identification"
    )
  }
}

conditional_test <- function(tested, side) {
  if (side != "less") {
    abort(
      "With `conditional`, only containment can be tested. Give `alternative = \"less\"`.", .class = "unsupported"
    )
  }
  model <- tested$inequalities
  p <- if (!is.null(tested$null_set) && is.null(known_directions(tested$null_set))) {
    # A set in the coefficients' own space is checked against the inequalities themselves.
    rows <- model$normals %*% solve(model$to_raw, tol = 0)
    reach <- combination_bounds(tested$null_set, rows) - drop(rows %*% model$center)
    misses <- cbind(model$ends[, 1] - reach[, 1], reach[, 2] - model$ends[, 2]) / model$errors
    min(1, length(misses) * stats::pt(-misses, model$sizes - 1))
  } else {
    invert_level(function(level) {
      region <- conditional_region(model, level, strict = FALSE)
      !is.null(region) && all(tested$target <= support(region, tested$inner) + 1e-9 * abs(tested$target))
    })
  }
  list(
    parameter = c(inequalities = 2 * length(model$sizes)), p.value = p,
    method = "Bonferroni test of conditional moment inequalities"
  )
}
