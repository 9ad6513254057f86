# The search for many covariates. It starts with all of them smoothed out, and takes in
# those in whose cells the residuals agree. Only these enter the kernel sums.

# What a covariate must add to twice the log-likelihood to stay in the kernel.
covariate_price <- 4

# The rounds on merged rows that may exchange covariates without adding any.
most_exchanges <- 2

# Gives what find_minimum() gives.
screened_minimum <- function(model, starts, frequency, run, label) {
  space <- free_bandwidths(model, frequency)
  # A route that the user forces must be able to serve any of the covariates.
  if (model$route == "linear") kernel_task(model, space$fixed, TRUE, used = TRUE)
  grown <- grow_active_set(model, space, frequency, run)
  best <- grown$best
  record <- list(converged = TRUE, message = "nothing to search", starts = 0L, evaluations = 0L, subsample = FALSE)
  if (is.finite(best$cv) && any(space$free & !smoothed_out(best$bandwidth, model$kinds))) {
    best <- settle(model, best, starts, frequency, run, label)
    record <- best$search
  }
  record$evaluations <- record$evaluations + grown$evaluations
  best$search <- c(record, list(screened = TRUE, left_out = names(model$kinds)[grown$left_out]))
  best
}

# The last search, over the covariates of `best`. Rows that were merged along just those serve it again.
settle <- function(model, best, starts, frequency, run, label) {
  searched <- best[["merged"]]
  if (!identical(searched$used, !smoothed_out(best$bandwidth, model$kinds))) {
    searched <- search_model(model, best$bandwidth, run)
  }
  if (is_merged(searched) || length(model$y) > search_rows) starts <- 1L
  best <- refine(searched, best$bandwidth, starts, frequency, run, label)
  if (!is_merged(searched)) {
    return(best)
  }
  result <- unmerge(evaluate_bandwidth(searched, best$bandwidth, run), searched, model)
  best$search$merged <- length(searched$y)
  replace(best, c("bandwidth", "cv"), list(sharpen_bandwidth(result, searched, model), result$cv))
}

# The `best` bandwidths with their criterion, the count of `evaluations`, and the
# covariates that were promising but `left_out`, as their sums would take too long.
grow_active_set <- function(model, space, frequency, run) {
  best <- evaluate_bandwidth(model, space$fixed, run)
  bins <- screening_bins(lapply(which(space$free), function(s) {
    x <- model$x[model$kept, s]
    if (model$kinds[[s]] == "unordered") as.integer(x) else x
  }), length(model$kept), run)
  evaluations <- 1L
  exchanges <- 0L
  left_out <- integer()
  while (any(space$free) && is.finite(best$cv) && best$cv > 0) {
    active <- which(!smoothed_out(best$bandwidth, model$kinds))
    groups <- promising_groups(
      bins, model$y[model$kept], best$means[model$kept], run, model[["weights"]][model$kept] %||% 1
    )
    groups <- lapply(groups, function(k) which(space$free)[k])
    entrants <- admit_groups(model, best$bandwidth, lapply(groups, setdiff, active))
    left_out <- entrants$left_out
    if (length(entrants$columns) == 0) break
    searched <- search_model(model, entrants$bandwidth, run)
    trial <- refine(searched, entrants$bandwidth, 1L, frequency, run)
    evaluations <- evaluations + trial$search$evaluations
    if (!is.finite(trial$cv)) break
    trial <- prune_covariates(searched, space, trial$bandwidth, run)
    added <- sum(!smoothed_out(trial$bandwidth, model$kinds)) - length(active)
    is_comparable <- !is_merged(searched) && is.null(best[["merged"]])
    # Bandwidths from other groups are at a disadvantage, so an exchange of covariates could go on for ever.
    exchanges <- exchanges + (!is_comparable && added < 1)
    if (exchanges > most_exchanges) break
    before <- if (is_comparable) best$cv else evaluate_bandwidth(searched, best$bandwidth, run)$cv
    if (!isTRUE(likelihood_gain(searched, before, trial$cv) > covariate_price * max(1, added))) break
    best <- if (is_merged(searched)) c(unmerge(trial, searched, model), list(merged = searched)) else trial
  }
  list(best = best, evaluations = evaluations, left_out = left_out)
}

likelihood_gain <- function(model, before, after) {
  weights <- model[["weights"]][model$kept]
  log(before / after) * if (is.null(weights)) length(model$kept) else effective_count(weights)
}

# The minimum over the covariates that `bandwidth` does not smooth out, which is the first start.
refine <- function(model, bandwidth, starts, frequency, run, label = NULL) {
  used <- !smoothed_out(bandwidth, model$kinds)
  best <- find_minimum(model_columns(model, used), starts, frequency, run, label, bandwidth[used])
  replace(best, "bandwidth", list(replace(bandwidth, used, best$bandwidth)))
}

# Smooths out each covariate that is not worth its price, the weakest first.
prune_covariates <- function(model, space, bandwidth, run) {
  without <- function(s, bandwidth) evaluate_bandwidth(model, replace(bandwidth, s, space$fixed[s]), run)
  best <- evaluate_bandwidth(model, bandwidth, run)
  active <- which(space$free & !smoothed_out(bandwidth, model$kinds))
  losses <- likelihood_gain(model, vapply(active, function(s) without(s, bandwidth)$cv, 0), best$cv)
  for (s in active[order(losses)][which(sort(losses) < covariate_price)]) {
    simpler <- without(s, best$bandwidth)
    if (isTRUE(likelihood_gain(model, simpler$cv, best$cv) < covariate_price)) best <- simpler
  }
  best
}

# The `columns` that enter next, about four of them, and the `bandwidth` to start them from.
admit_groups <- function(model, bandwidth, groups) {
  n <- length(model$y)
  if (economises(model)) n <- merged_size(n)
  columns <- left_out <- integer()
  for (group in groups) {
    if (length(columns) >= 4) break
    new <- setdiff(group, columns)
    if (length(new) == 0 || all(new %in% left_out)) next
    continuous <- model$kinds == "continuous"
    rate <- 1 / (2 * model$order + sum(continuous & is.finite(bandwidth)) + sum(continuous[new]))
    wider <- replace(bandwidth, new, 0.3)
    for (s in new[continuous[new]]) wider[s] <- 1.5 * covariate_widths(model, s)[["spread"]] * n^-rate
    # The cost is a fixed formula, so that this choice is the same on every machine and by every route.
    if (!economises(model) &&
      cpp_kernel_seconds(kernel_task(replace(model, "route", "auto"), wider, TRUE), 1) > 0.5 + 1e-6 * n) {
      left_out <- union(left_out, new)
    } else {
      bandwidth <- wider
      columns <- c(columns, new)
    }
  }
  list(columns = columns, bandwidth = bandwidth, left_out = setdiff(left_out, columns))
}
