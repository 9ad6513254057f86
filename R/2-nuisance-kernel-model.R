# A kernel regression before its bandwidths are known. Means are taken at the
# `kept` rows, and `rows` numbers all rows as the user's data does. `fold` is that
# of cluster_folds(), and `frame` has the `terms`, `na.action` and `sampling_weights`.
kernel_model <- function(covariates, y, response, rows, kernel, order, trim, route, fold = NULL, frame = NULL) {
  if (!is_number(order) || !order %in% c(2, 4, 6)) {
    abort("`order` must be 2, 4 or 6, not {describe(order)}.")
  }
  coding <- kernel_coding(covariates)
  shape <- list(trim = check_number(trim, 0, 0.5, "[)"), kernel = kernel, order = as.integer(order), route = route)
  new_kernel_model(kernel_matrix(covariates, coding), coding, y, response, rows, shape, fold, frame)
}

new_kernel_model <- function(x, coding, y, response, rows, shape, fold = NULL, frame = NULL) {
  c(
    coding, list(x = x, y = y, response = response, rows = rows, kept = untrimmed_rows(x, coding$kinds, shape$trim)),
    shape, Filter(Negate(is.null), list(
      fold = fold, terms = frame$terms, na.action = frame$na.action, weights = frame[["sampling_weights"]]
    ))
  )
}

# The regression of another response on the `rows` of one arm, which `among` names.
arm_model <- function(model, y, response, rows, among, pilot = NULL) {
  model$pilot <- pilot
  model[c("y", "response", "among")] <- list(y, response, among)
  model$na.action <- NULL
  model_rows(model, rows)
}

# The kernel will smooth the residuals of this result of fit_pilots(). `order` is the one that the rows' values decide.
with_pilot <- function(model, pilot, fold, order) {
  model$pilot <- pilot
  model$ranks <- in_input_order(seq_along(order), order)
  model$fold <- fold
  model
}

# `units` is a number for each row that its copies share.
with_copies <- function(model, units) replace(model, "units", list(units))

# A row for each unit, with its mean response.
without_copies <- function(model) {
  units <- model[["units"]]
  if (is.null(units)) {
    return(model)
  }
  first <- match(units, units)
  gaps <- rowsum(cbind(model$y - model$y[first], 1, model[["weights"]]), first)
  model <- model_rows(model, unique(first))
  model$y <- model$y + unname(gaps[, 1] / gaps[, 2])
  if (ncol(gaps) > 2) model$weights <- unname(gaps[, 3] / gaps[, 2])
  model
}

# The same regression on some of its covariates.
model_columns <- function(model, used) {
  model$x <- model$x[, used, drop = FALSE]
  model$kinds <- model$kinds[used]
  model$levels <- model$levels[used]
  model
}

# Keeps some covariates, and adds a factor of `codes` that count from 1.
with_exact_factor <- function(model, kept, codes) {
  model$x <- cbind(model$x[, kept, drop = FALSE], `(cell)` = codes - 1)
  model$kinds <- c(model$kinds[kept], `(cell)` = "unordered")
  model
}

# The same regression on some of its rows.
model_rows <- function(model, rows) {
  kept <- logical(length(model$y))
  kept[model$kept] <- TRUE
  model$x <- model$x[rows, , drop = FALSE]
  model$y <- model$y[rows]
  model$rows <- model$rows[rows]
  model$fold <- model[["fold"]][rows]
  model$units <- model[["units"]][rows]
  model$ranks <- model[["ranks"]][rows]
  model$weights <- model[["weights"]][rows]
  if (!is.null(model[["pilot"]])) model$pilot$means <- model$pilot$means[rows]
  model$kept <- which(kept[rows])
  model
}

# The bandwidth at which each covariate has no say.
widest_bandwidth <- function(kinds) ifelse(kinds == "continuous", Inf, 1)

smoothed_out <- function(bandwidth, kinds) bandwidth >= widest_bandwidth(kinds)

# A user's bandwidths, in the order of the covariates. `ignored` may name
# covariates that were dropped as constant.
check_bandwidth <- function(bandwidth, kinds, ignored, name = "bandwidth") {
  if (inherits(bandwidth, "kernel_bw")) {
    shared <- intersect(names(kinds), names(bandwidth$kinds))
    changed <- shared[kinds[shared] != bandwidth$kinds[shared]]
    if (length(changed) > 0) {
      abort("`{name}` was chosen with another type of column for {ticked(changed)}.")
    }
    bandwidth <- bandwidth$bandwidth
  }
  given <- names(bandwidth)
  if (!is.numeric(bandwidth) || length(unique(given)) != length(bandwidth)) {
    abort(
      "`{name}` must be a `kernel_bw()` result, or numbers named once each by",
      "{ticked(names(kinds))}."
    )
  }
  absent <- setdiff(names(kinds), given)
  if (length(absent) > 0) abort("`{name}` has no value for {ticked(absent)}.")
  unknown <- setdiff(given, c(names(kinds), ignored))
  if (length(unknown) > 0) {
    abort("`{name}` names {ticked(unknown)}, but the covariates are {ticked(names(kinds))}.")
  }
  bandwidth <- stats::setNames(as.double(bandwidth[names(kinds)]), names(kinds))
  valid <- ifelse(kinds == "continuous", bandwidth >= 1e-300, bandwidth >= 0 & bandwidth <= 1)
  bad <- which(is.na(valid) | !valid)[1]
  if (!is.na(bad)) {
    abort(
      "`{name}` for the {kinds[[bad]]} covariate `{names(kinds)[bad]}` must be",
      "{rule}, not {bandwidth[[bad]]}.",
      rule = if (kinds[bad] != "continuous") "from 0 to 1" else if (isTRUE(bandwidth[bad] > 0)) "larger" else "positive"
    )
  }
  bandwidth
}

# Bandwidths mean nothing without the kernel that they were chosen for.
kernel_shape <- function(call, kernel, order, bandwidth) {
  shape <- list(kernel = kernel, order = order)
  if (!inherits(bandwidth, "kernel_bw")) {
    return(shape)
  }
  for (name in intersect(names(shape), names(call))) {
    if (!isTRUE(shape[[name]] == bandwidth[[name]])) {
      abort("`bandwidth` was chosen with `{name} = {describe(bandwidth[[name]])}`. Leave `{name}` out.")
    }
  }
  unclass(bandwidth)[names(shape)]
}
