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

# The kernel will smooth the residuals of this result of fit_pilots().
with_pilot <- function(model, pilot, fold) {
  model$pilot <- pilot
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
  model$weights <- model[["weights"]][rows]
  if (!is.null(model[["pilot"]])) model$pilot$means <- model$pilot$means[rows]
  model$kept <- which(kept[rows])
  model
}

# The bandwidth at which each covariate has no say.
widest_bandwidth <- function(kinds) ifelse(kinds == "continuous", Inf, 1)

smoothed_out <- function(bandwidth, kinds) bandwidth >= widest_bandwidth(kinds)

# The list that as_design() reads in src/bind_kernel.cpp.
kernel_task <- function(model, bandwidth, leave_out,
                        sources = seq_along(model$y), targets = model$kept,
                        used = !smoothed_out(bandwidth, model$kinds), pilot = model[["pilot"]]) {
  task <- list(
    x = if (all(used)) model$x else model$x[, used, drop = FALSE],
    kinds = model$kinds[used], bandwidth = as.double(bandwidth[used]),
    kernel = model$kernel, order = model$order, route = model$route,
    sources = sources, targets = targets, leave_out = leave_out, fold = if (leave_out) model[["fold"]]
  )
  task$weights <- model[["weights"]]
  if (!is.null(pilot)) {
    task$pilot <- list(means = pilot$means, scales = as.double(pilot_scales(pilot)), ends = as.double(pilot$ends))
  }
  task
}

# A row's neighbours in its own cluster would predict it too well. So a clustered
# row is left out together with its fold, of which there are ten fixed ones.
cluster_folds <- function(treated, id) if (!is.null(id)) assign_folds(treated, 10, 1, 1, id)

# The task itself, or one for each fold with the other folds as its sources.
fold_tasks <- function(task) {
  if (is.null(task$fold)) {
    return(list(task))
  }
  parts <- lapply(unname(split(task$targets, task$fold[task$targets])), function(targets) {
    sources <- task$sources[task$fold[task$sources] != task$fold[targets[1]]]
    replace(task, c("sources", "targets", "leave_out"), list(sources, targets, FALSE))
  })
  if (any(lengths(lapply(parts, `[[`, "sources")) == 0)) {
    abort("There are too few clusters to leave any out.", .class = "too_small")
  }
  parts
}

# The `means` at a task's targets (NaN elsewhere), and the `route` taken. A
# target without neighbours is an error, in which `among` names the sources.
kernel_means <- function(task, y, rows, run, among = "") {
  result <- try_kernel_means(task, y, run)
  lonely <- task$targets[!is.finite(result$means[task$targets])]
  if (length(lonely) > 0) abort_no_neighbour(task, rows[lonely], among)
  result
}

try_kernel_means <- function(task, y, run) {
  announce <- function(seconds) announce_long_job("The kernel sums", seconds, run)
  means <- rep(NaN, length(y))
  route <- list(name = "direct", direct_rows = 0L)
  for (part in fold_tasks(task)) {
    result <- cpp_kernel_means(part, y, matrix(1, length(y), 1), run, announce)
    means[part$targets] <- result$means[part$targets]
    route <- result$route
  }
  list(means = means, route = route)
}

abort_no_neighbour <- function(task, rows, among) {
  continuous <- task$kinds == "continuous"
  exact <- names(task$kinds)[!continuous & task$bandwidth == 0]
  bounded <- names(task$kinds)[continuous & (task$kernel != "gaussian" | length(exact) == 0)]
  needs <- c(
    if (length(exact) > 0) paste0("has the same ", ticked(exact), " (bandwidth 0)"),
    if (length(bounded) > 0) paste("is within the kernel's reach on", ticked(bounded))
  )
  abort(
    "{length(rows)} row{?s} ({listing(rows)}) {cli::qty(length(rows))}{?has/have} no neighbour{among}:",
    "no other row {needs}. Use wider bandwidths{or},",
    "or merge rare categories.",
    or = if (task$kernel != "gaussian") " or the Gaussian kernel" else "",
    needs = paste(needs, collapse = " and "),
    .class = "smoothing"
  )
}

# The kernel means of a model at new rows; NA where a covariate is missing. A row
# without neighbours gets the value `lonely`, or if that is NULL is an error.
predict_model <- function(model, x, run, among = "", lonely = NULL) {
  means <- rep(NA_real_, nrow(x))
  complete <- which(!is.na(rowSums(x)))
  if (length(complete) == 0) {
    return(means)
  }
  known <- length(model$y)
  if (!is.null(model[["pilot"]])) {
    model$pilot$means <- c(model$pilot$means, predict_pilot(model, x[complete, , drop = FALSE], run))
  }
  if (!is.null(model[["weights"]])) model$weights <- c(model$weights, rep(1, length(complete)))
  model$x <- rbind(model$x, x[complete, , drop = FALSE])
  targets <- known + seq_along(complete)
  task <- kernel_task(model, model$bandwidth, FALSE, targets = targets)
  y <- c(model$y, numeric(length(complete)))
  if (!is.null(lonely)) {
    found <- try_kernel_means(task, y, run)$means[targets]
    return(replace(means, complete, ifelse(is.finite(found), found, lonely)))
  }
  result <- kernel_means(task, y, c(model$rows, complete), run, among)
  replace(means, complete, result$means[targets])
}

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
  valid <- ifelse(kinds == "continuous", bandwidth > 0, bandwidth >= 0 & bandwidth <= 1)
  bad <- which(is.na(valid) | !valid)[1]
  if (!is.na(bad)) {
    abort(
      "`{name}` for the {kinds[[bad]]} covariate `{names(kinds)[bad]}` must be",
      "{rule}, not {bandwidth[[bad]]}.",
      rule = if (kinds[bad] == "continuous") "positive" else "from 0 to 1"
    )
  }
  bandwidth
}

route_label <- function(route) {
  if (route$name == "linear" && route$direct_rows > 0) {
    return(paste0("linear (rows summed directly: ", with_commas(route$direct_rows), ")"))
  }
  route$name
}
