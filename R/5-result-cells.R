# The cells that arm_means() and compare_arms() report: each group, under one arm after another and for each outcome.

# The cells for the arguments of compare_arms(), of which `by` is `given()`.
arm_cells <- function(fit, parts, given, data, envir, request) {
  by <- check_formula_argument(given, "by")
  if (!is.null(by)) require_support(fit_supports(fit), "influence", "`by`")
  if (!is.null(by)) by <- read_by(fit, by, data, envir, parts)
  if (!is.null(request$bandwidth) && is.null(by[["at"]])) {
    abort("`bandwidth` applies only to a curve along a number in `by`.")
  }
  influence <- if (request$scale == "mean") parts$means$influence else contrast_arms(parts$means)$influence
  (parts$cells %||% mean_cells)(fit, parts, c(request, list(by = by, influence = influence)))
}

# The cells' `means`, with their `spread` and effective `sizes`, their events, and the groups in `by`. Cells whose
# intervals are of another kind can also `invert(first, second, scale)`, as inverted_tests() describes. The `request`
# has `by`, the `scale`, `few_events` and any `bandwidth`. Without one, a curve's suits estimates with its `influence`.
mean_cells <- function(fit, parts, request) {
  by <- request[["by"]]
  bandwidth <- request[["bandwidth"]]
  size <- by$size %||% 1L
  cell <- (by$group %||% 1L) + size * (as.integer(fit$arm) - 1L)
  events <- event_cells(parts$responses, parts$weights, cell, size * nlevels(fit$arm))
  cells <- list(by = by, responses = parts$responses)
  if (is.null(by)) {
    return(c(cells, whole_cells(fit, parts$means, parts, events)))
  }
  if (!is.null(parts$no_subgroups)) {
    abort("`by` is not available here: {parts$no_subgroups}. Use `estimator = \"aipw\"`.", .class = "unsupported")
  }
  smoother <- if (is.null(by[["at"]])) {
    group_smoother
  } else if (is.null(bandwidth)) {
    curve_smoother(by$normal_ranks, choose_bandwidth(by, mean_over_points(parts$member), request$influence), 2)
  } else {
    curve_smoother(by$at, check_number(bandwidth, 0, Inf), 2)
  }
  local <- local_means(fit, parts, by$group, size, smoother)
  lacking <- is.na(local$sizes)
  if (is.null(by[["at"]])) {
    cells <- c(cells, events, group_units(fit, parts, by, cell))
    lacking <- lacking | cells$units < 2
  } else {
    cells <- c(cells, curve_events(events, local, lacking))
  }
  if (!is.null(parts$unadjusted)) warn_subgroup_bias(fit, parts, by, smoother, local, lacking)
  c(
    cells, list(means = replace(local$estimate, lacking, NA), sizes = replace(local$sizes, lacking, 0)),
    event_variances(fit, local$spread)
  )
}

# The independent `units` of each cell, which are also its `clusters` if it has any, and a survey's `domain_df`.
group_units <- function(fit, parts, by, cell) {
  id <- fit[["survey"]][["units"]] %||% fit$clusters$id
  count <- by$size * nlevels(fit$arm)
  units <- unlist(lapply(seq_along(parts$responses), function(k) {
    used <- which(point_column(parts$weights, k) > 0 & !is.na(cell))
    if (!is.null(id)) used <- used[!duplicated(cell[used] + count * as.double(id[used]))]
    tabulate(cell[used], count)
  }))
  domains <- if (!is.null(fit[["survey"]])) split(fit$rows, factor(by$group, seq_len(by$size)))
  list(
    units = units, clusters = if (!is.null(id)) units,
    domain_df = if (!is.null(domains)) vapply(domains, domain_df, 0, design = fit$survey$design)
  )
}

# The events near each point of a curve, as its weights count them.
curve_events <- function(events, local, lacking) {
  ends <- cell_ends(events$ends, length(lacking))
  chances <- pmin(pmax((local$estimate - ends$low) / ends$span, 0), 1)
  counts <- replace(local$sizes * cbind(1 - chances, chances), lacking, 0)
  list(ends = events$ends, counts = if (!is.null(events[["counts"]])) counts + 0 * events$counts)
}
