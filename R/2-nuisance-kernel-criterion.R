# The gain in twice the log-likelihood that is not worth a further step in a pilot's search.
negligible_gain <- 0.1

# The criterion as a function of the search position. It remembers its last
# point, because the optimiser asks for the value and the gradient separately. A `rough` value may have only six digits.
open_criterion <- function(model, space, start, run) {
  used <- space$free | space$fixed == 0
  task <- kernel_task(model, all_bandwidths(space, start), TRUE, used = used)
  parts <- fold_tasks(task)
  pointers <- lapply(parts, cpp_criterion_open, model$y)
  last <- NULL
  evaluations <- 0L
  at <- function(position, rough = FALSE) {
    if (!identical(position, last$position) || (!rough && isTRUE(last$is_rough))) {
      bandwidth <- all_bandwidths(space, position)[used]
      result <- join_criteria(lapply(pointers, cpp_criterion_evaluate, bandwidth, run, rough), parts, length(model$y))
      result$gradient <- result$gradient[space$free[used]] * log_slope(space, position)
      if (!is.finite(result$value + sum(result$gradient))) result$value <- Inf
      last <<- c(result, list(position = position))
      evaluations <<- evaluations + 1L
      run$progress(evaluations)
    }
    last
  }
  list(
    at = at,
    # Brings the curvature near 1, which the optimiser assumes at first.
    unit = 0.3 * response_variance(model) / sqrt(length(model$y)) * model[["scored_share"]] %||% 1,
    # The relative gain at which a descent stops.
    tolerance = if (is.null(model[["pilot"]])) 1e-10 else negligible_gain / max(100, length(model$kept)),
    seconds = sum(vapply(pointers, cpp_criterion_seconds, 0, task$bandwidth)),
    evaluations = function() evaluations,
    close = function() lapply(pointers, cpp_criterion_close)
  )
}

# The same criterion for a descent that need only find the right valley.
rough_criterion <- function(criterion) {
  replace(criterion, c("at", "tolerance"), list(function(position) criterion$at(position, TRUE), 1e-5))
}

# The variance of what the kernel is to explain.
response_variance <- function(model) {
  pilot <- model[["pilot"]]
  if (is.null(pilot)) stats::var(model$y) else mean((model$y - pilot$means)^2 / pilot_scales(pilot) %||% 1)
}

# Each fold's criterion is divided by its own number of sources.
join_criteria <- function(results, parts, n) {
  if (is.null(parts[[1]]$fold)) {
    return(results[[1]])
  }
  total <- function(name) {
    Reduce(`+`, Map(function(result, part) result[[name]] * length(part$sources) / n, results, parts))
  }
  list(value = total("value"), gradient = total("gradient"), route = results[[1]]$route)
}

# The criterion at given bandwidths: Inf where it is not defined.
evaluate_bandwidth <- function(model, bandwidth, run) {
  task <- kernel_task(model, bandwidth, TRUE)
  result <- try_kernel_means(task, model$y, run)
  losses <- model[["weights"]] %||% 1 * (model$y - result$means)^2 / pilot_scales(model[["pilot"]]) %||% 1
  cv <- sum(losses[model$kept]) / length(model$y)
  list(bandwidth = bandwidth, cv = if (is.nan(cv)) Inf else cv, route = result$route, means = result$means)
}

abort_undefined_criterion <- function(model, bandwidth, run) {
  kernel_means(kernel_task(model, bandwidth, TRUE), model$y, model$rows, run, model$among %||% "")
  abort("The squared errors of `{model$response}` overflow. Rescale it.", .class = "column")
}

with_criterion <- function(fit, run) {
  result <- evaluate_bandwidth(fit, fit$bandwidth, with_progress(run, "Kernel sums"))
  if (!is.finite(result$cv)) abort_undefined_criterion(fit, fit$bandwidth, run)
  fit[c("cv", "sums")] <- result[c("cv", "route")]
  fit
}
