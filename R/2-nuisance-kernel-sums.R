# The kernel-weighted means of a model, at its own rows or at new ones.

# The list that as_design() reads in src/bind_kernel.cpp.
kernel_task <- function(model, bandwidth, leave_out,
                        sources = seq_along(model$y), targets = model$kept,
                        used = !smoothed_out(bandwidth, model$kinds), pilot = model[["pilot"]],
                        neighbours = model[["neighbours"]]) {
  task <- list(
    x = if (all(used)) model$x else model$x[, used, drop = FALSE],
    kinds = model$kinds[used], bandwidth = as.double(bandwidth[used]),
    kernel = model$kernel, order = model$order, route = model$route,
    sources = sources, targets = targets, leave_out = leave_out, fold = if (leave_out) model[["fold"]]
  )
  task$weights <- model[["weights"]]
  if (!is.null(pilot)) {
    task$pilot <- list(means = pilot$means, scales = as.double(pilot_scales(pilot)), ends = as.double(pilot$ends))
    if (!is.null(neighbours)) task[c("neighbours", "sources")] <- list(neighbours, in_value_order(model, sources))
  }
  if (task$route == "linear") check_linear_route(task)
  task
}

check_linear_route <- function(task) {
  cause <- cpp_linear_obstacle(task)
  if (nzchar(cause)) abort("`route = \"linear\"` cannot serve {cause}. Use `route = \"auto\"`.", .class = "unsupported")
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
  parts <- fold_tasks(task)
  announce <- function(seconds) announce_long_job("The kernel sums", seconds * length(parts), run, sums_advice(task))
  means <- rep(NaN, length(y))
  route <- list(name = "direct", direct_rows = 0L)
  for (part in parts) {
    result <- cpp_kernel_means(part, y, matrix(1, length(y), 1), run, announce)
    announce <- identity
    means[part$targets] <- result$means[part$targets]
    route <- result$route
  }
  list(means = means, route = route)
}

sums_advice <- function(task) {
  if (task$route != "auto") {
    return("`route = \"auto\"` is quicker.")
  }
  if (task$kernel != "gaussian") {
    return("`kernel = \"gaussian\"` is quicker with up to three continuous covariates.")
  }
  "A `bandwidth` of `Inf` for all but three continuous covariates is quicker, and so is a `subset` of the rows."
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
# without neighbours gets the value `lonely`, or if that is NULL is an error. `pilot()` predicts any pilot.
predict_model <- function(model, x, run, among = "", lonely = NULL, pilot = NULL) {
  means <- rep(NA_real_, nrow(x))
  complete <- which(!is.na(rowSums(x)))
  if (length(complete) == 0) {
    return(means)
  }
  known <- length(model$y)
  if (!is.null(model[["pilot"]])) {
    model$pilot$means <- c(model$pilot$means, pilot(model, x[complete, , drop = FALSE], run))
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

route_label <- function(route) {
  if (route$name == "linear" && route$direct_rows > 0) {
    return(paste0("linear (rows summed directly: ", with_commas(route$direct_rows), ")"))
  }
  if (route$name == "nearest") "over the nearest rows" else route$name
}

# The variances p(1 - p) of a binary response, which weight its rows. A floor keeps
# one surprising row from deciding the criterion. Merged rows bring their own.
pilot_scales <- function(pilot) {
  if (is.null(pilot$ends)) {
    return(pilot[["scales"]])
  }
  chances <- (pilot$means - pilot$ends[1]) / diff(pilot$ends)
  pmax(chances * (1 - chances), 0.002)
}
