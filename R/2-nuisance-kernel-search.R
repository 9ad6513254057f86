# Above this many rows, the starts run on a subsample.
search_rows <- 8000

# Minimises the criterion. Gives the `bandwidth`, its `cv`, the `route` of the
# last evaluation, and the record of the `search`.
search_bandwidth <- function(model, starts, frequency, run, screen = FALSE) {
  label <- paste0("The bandwidth search for `", model$response, "`")
  run <- with_progress(run, label)
  model <- without_copies(model)
  best <- (if (screen) screened_minimum else find_minimum)(model, starts, frequency, run, label)
  if (!is.finite(best$cv)) abort_undefined_criterion(model, best$bandwidth, run)
  if (!best$search$converged) {
    warn(
      "{label} did not converge ({best$search$message}). Try more `starts`,",
      "{also}or the second-order Gaussian kernel.",
      also = if (!screen && length(model$kinds) > 10) "`screen = TRUE`, " else "", .class = "convergence"
    )
  }
  if (length(best$search$left_out) > 0 && is.null(model[["pilot"]])) {
    warn(
      "{label} left out {ticked(best$search$left_out)}, although `{model$response}` depends on",
      "{cli::qty(length(best$search$left_out))}{?it/them}: with so many rows, the sums would take too long.",
      "Use `screen = FALSE` to wait for them.",
      .class = "smoothing"
    )
  }
  # Other clusters' residuals tell nothing of a cluster's own level, so a pilot may be best left as it is.
  if (length(best$collapsed) > 0 && (is.null(model[["pilot"]]) || is.null(model[["fold"]]))) {
    warn(
      "{label} ended at the smallest bandwidth allowed for",
      "{ticked(best$collapsed)}. Check the data for duplicated rows.",
      .class = "smoothing"
    )
  }
  best[c("bandwidth", "cv", "route", "search")]
}

# With `first`, the bandwidths to start from, it stops once two starts agree.
find_minimum <- function(model, starts, frequency, run, label = NULL, first = NULL) {
  space <- search_space(model, frequency)
  positions <- lapply(seq_len(starts), start_position, space = space, model = model)
  if (!is.null(first)) positions[[1]] <- into_space(space, first[space$free])
  criterion <- open_criterion(model, space, positions[[1]], run)
  on.exit(criterion$close())
  large <- length(model$y) > search_rows && is.null(first)
  whole <- model
  if (large && is_worth_thinning(model, criterion$seconds)) {
    criterion$close()
    model <- thin_targets(model, scored_rows[["plain"]])
    criterion <- open_criterion(model, space, positions[[1]], run)
  }
  if (!is.null(label)) {
    announce_long_job(label, criterion$seconds * 30 * if (large) 1 else starts, run, search_advice(model, first))
  }
  if (large) positions <- list(subsample_position(whole, space, starts, frequency, run))
  if (is.null(first)) positions <- scout_positions(positions, criterion, space)
  descents <- descend_from(positions, criterion, space, !is.null(first))
  if (!is.null(first)) starts <- length(descents)
  best <- lowest_descent(descents)
  found <- snap_to_limits(model, space, best$par, criterion, run)
  found$cv <- found$cv * (length(whole$kept) / length(model$kept))
  c(found, list(
    collapsed = names(space$fixed)[space$free][space$continuous & best$par >= space$upper],
    search = c(list(
      converged = best$converged, message = best$message, starts = starts,
      evaluations = criterion$evaluations(), subsample = large
    ), if (!is.null(model[["scored_share"]])) list(scored = length(model$kept)))
  ))
}

# A descent from each of the `positions`, or `until_agreed` only so many that two find the same minimum.
descend_from <- function(positions, criterion, space, until_agreed = FALSE) {
  descents <- list()
  for (position in positions) {
    descents <- c(descents, list(descend(position, criterion, space, descents)))
    if (until_agreed && starts_agree(descents, max(1e-6, 10 * criterion$tolerance))) break
  }
  descents
}

# Where rough sums are quicker, they take the starts down their valleys. This gives the ends of the lowest.
scout_positions <- function(positions, criterion, space) {
  if (length(positions) == 1 || !isTRUE(criterion$at(positions[[1]], TRUE)$is_rough)) {
    return(positions)
  }
  rough <- rough_criterion(criterion)
  descents <- unique(descend_from(positions, rough, space))
  values <- vapply(descents, `[[`, 0, "objective")
  # The errors of a nearly perfect fit are lost in the rounding.
  if (min(values) < 1e-4 * criterion$unit) {
    return(positions)
  }
  lapply(descents[values <= min(values) * (1 + 100 * rough$tolerance)], `[[`, "par")
}

lowest_descent <- function(descents) {
  values <- vapply(descents, `[[`, 0, "objective")
  # Starts that reach the same minimum differ by rounding; take the earliest.
  tied <- which(values <= min(values) * (1 + 1e-9))
  descents[[tied[which.max(vapply(descents[tied], `[[`, NA, "converged"))]]]
}

search_advice <- function(model, first) {
  if (model$route != "auto") {
    return("`route = \"auto\"` is quicker.")
  }
  if (is.null(first) && length(model$kinds) > 10) {
    return("With many covariates, `screen = TRUE` is far quicker.")
  }
  if (isTRUE(model[["exact_search"]]) && length(model$y) > search_rows) {
    return("With so many rows, a `bandwidth` from `kernel_bw()` is quicker.")
  }
  paste0("Give a `bandwidth` to skip it", if (length(model$y) <= search_rows) ", or take fewer `starts`", ".")
}

starts_agree <- function(descents, tolerance) {
  values <- vapply(descents, `[[`, 0, "objective")
  sum(values <= min(values) * (1 + tolerance) & vapply(descents, `[[`, NA, "converged")) >= 2
}

# The minimum on an evenly spread eighth of the rows, moved to the full sample
# at the rates of Lemma 2.1.
subsample_position <- function(model, space, starts, frequency, run) {
  n <- length(model$y)
  size <- max(search_rows / 4, n / 8)
  rows <- golden_places(n, size / n)
  part <- model_rows(model, rows)
  if (length(part$kept) == 0) part$kept <- seq_along(rows)
  bandwidth <- find_minimum(part, starts, frequency, run)$bandwidth
  into_space(space, rescale_bandwidth(bandwidth, model, size / n)[space$free])
}

# A descent that comes close to an `earlier` minimum from above would only
# find it again, so it stops there.
descend <- function(position, criterion, space, earlier) {
  position <- widen_until_defined(position, criterion, space)
  value <- criterion$at(position)$value
  if (length(position) == 0 || !is.finite(value)) {
    return(list(par = position, objective = value, converged = TRUE, message = "nothing to search"))
  }
  callCC(function(give_up) {
    minimise(position, space, criterion$unit, criterion$tolerance, function(at) {
      result <- criterion$at(at)
      for (known in earlier) {
        if (known$converged && result$value >= known$objective &&
          max(abs(at - known$par)) < 0.2) {
          give_up(known)
        }
      }
      result
    })
  })
}

minimise <- function(position, space, unit, tolerance, evaluate) {
  # After a false convergence, nlminb() can return a worse point than it has seen,
  # even one at which a compact kernel leaves the criterion undefined.
  best <- list(par = position, objective = Inf)
  objective <- function(at) {
    value <- evaluate(at)$value
    if (value < best$objective) best <<- list(par = at + 0, objective = value)
    value / unit
  }
  result <- stats::nlminb(position, objective,
    function(at) evaluate(at)$gradient / unit,
    lower = space$lower, upper = space$upper,
    control = list(iter.max = 300, eval.max = 500, abs.tol = 1e-20, rel.tol = tolerance, sing.tol = 1e-10)
  )
  list(
    par = best$par, objective = best$objective,
    # A singular minimum is one along which some bandwidth does not matter.
    converged = result$convergence == 0 || startsWith(result$message, "singular"),
    message = sub(" \\([0-9]+\\)$", "", result$message)
  )
}

# A compact kernel may leave a row without neighbours at the start.
widen_until_defined <- function(position, criterion, space) {
  repeat {
    if (is.finite(criterion$at(position)$value)) break
    wider <- into_space(space, from_search(space, position) * 2)
    wider[!space$continuous] <- position[!space$continuous]
    if (identical(wider, position)) break
    position <- wider
  }
  position
}

# Bandwidths at a limit of the search go on to h = Inf and to lambda = 0,
# unless that raises the criterion.
snap_to_limits <- function(model, space, position, criterion, run) {
  result <- criterion$at(position)
  bandwidth <- all_bandwidths(space, position)
  bandwidth[space$free][!space$continuous & position >= space$upper] <- 1
  best <- list(bandwidth = bandwidth, cv = result$value, route = result$route)
  for (continuous in c(TRUE, FALSE)) {
    at_limit <- position <= space$lower & space$continuous == continuous
    if (!any(at_limit)) next
    bandwidth <- best$bandwidth
    bandwidth[space$free][at_limit] <- if (continuous) Inf else 0
    snapped <- evaluate_bandwidth(model, bandwidth, run)
    if (snapped$cv <= best$cv * (1 + 1e-8)) best <- snapped
  }
  best
}

# The rule of section 2.1 for four or more relevant continuous covariates.
undersmooth_bandwidth <- function(bandwidth, model) {
  relevant <- !smoothed_out(bandwidth, model$kinds)
  continuous <- model$kinds == "continuous"
  q <- sum(relevant & continuous)
  if (q < 4) {
    return(bandwidth)
  }
  nu <- model$order
  if (nu <= q - 2 && is.null(model[["pilot"]])) {
    inform(
      "{q} continuous covariates are relevant to `{model$response}`. The theory",
      "of undersmoothing then needs a kernel of order above {q - 2}, but",
      "`order` is {nu}."
    )
  }
  power <- ifelse(continuous,
    1 / (2 * nu + q) - 1 / (q + nu + 2), 2 / (2 * nu + q) - nu / (q + nu + 2)
  )
  bandwidth * length(model$y)^(power * relevant)
}
