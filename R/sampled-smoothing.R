# The list that src/bind_sampled.cpp reads, with the `bandwidth` and the kernel's
# `order`. `smoothing` holds the user's arguments about the kernel.
sampled_problem <- function(study, strata, estimand, trim, smoothing, run) {
  covariates <- study$covariates[setdiff(names(study$covariates), names(strata$codes))]
  coding <- kernel_coding(covariates)
  continuous <- sum(coding$kinds == "continuous")
  if (continuous == 0 && !is.null(smoothing$shaped)) {
    abort("`{smoothing$shaped}` does not apply without continuous covariates. Leave it out.")
  }
  if (smoothing$smooth && continuous == length(coding$kinds)) {
    abort("`smooth` does not apply without discrete covariates. Leave it out.")
  }
  order <- smoothing$order %||% if (smoothing$estimator == "aipw") 2 else min(6, 2 * (continuous %/% 2 + 1))
  model <- kernel_model(
    covariates, as.double(study$treated), study$treatment$name, study$rows, smoothing$kernel, order, 0, "auto"
  )
  group <- (strata$stratum + 1L) %/% 2L
  bandwidth <- sampled_bandwidth(model, group, smoothing, run)
  exact <- bandwidth == 0
  cells <- combine_codes(c(list(group), lapply(which(exact), function(s) model$x[, s])), length(group))
  problem <- list(
    y = study$y, focus = read_weight(study, "focus", list(study$terms, study$extras$terms$strata)),
    stratum = strata$stratum, strata = nrow(strata$table),
    estimand = estimand, trim = trim, cells = cells, tasks = list(),
    bandwidth = bandwidth, order = model$order, leave_out = smoothing$leave_out %||% !all(exact)
  )
  if (problem$leave_out || !all(exact)) {
    # All that is matched exactly becomes one factor, however many columns it has.
    joined <- with_exact_factor(model, !exact, cells)
    task <- function(sources) kernel_task(joined, c(bandwidth[!exact], 0), problem$leave_out, sources)
    problem$tasks$score <- task(seq_along(cells))
    if (estimand != "ATC") problem$tasks$control <- task(which(!study$treated))
    if (estimand != "ATT") problem$tasks$treated <- task(which(study$treated))
  }
  problem
}

with_exact_factor <- function(model, kept, codes) {
  model$x <- cbind(model$x[, kept, drop = FALSE], `(cell)` = codes - 1)
  model$kinds <- c(model$kinds[kept], `(cell)` = "unordered")
  model
}

# The normal reference constant, at a rate that satisfies Assumption 4.4.
sampled_bandwidth <- function(model, group, smoothing, run) {
  continuous <- model$kinds == "continuous"
  bandwidth <- ifelse(continuous, 1.06 * length(group)^(-1 / (model$order + sum(continuous))), 0)
  for (s in which(continuous)) bandwidth[s] <- bandwidth[s] * check_scale(model$x[, s], names(bandwidth)[s])
  if (smoothing$smooth && !all(continuous)) {
    joined <- with_exact_factor(model, TRUE, group)
    chosen <- search_bandwidth(joined, 5, names(joined$kinds) == "(cell)", run)$bandwidth
    bandwidth[!continuous] <- chosen[which(!continuous)]
  }
  given <- smoothing$bandwidth
  if (is.null(given)) {
    return(bandwidth)
  }
  if (is.numeric(given) && !is.null(names(given))) given <- c(given, bandwidth[setdiff(names(bandwidth), names(given))])
  check_bandwidth(given, model$kinds, NULL)
}

feature_names <- c("size", "outcome", "effect", "ratio", "ratio_outcome", "ratio_residual", "supported")

# The features of src/sampled/features.h for each row, and its `score`.
sampled_features <- function(problem, run) {
  features <- cpp_sampled_features(problem, with_progress(run, "Kernel sums"))
  colnames(features) <- c(feature_names, "score")
  features
}

# Where the weights of a higher-order kernel nearly cancel, a fit can be anything.
warn_wild_features <- function(features, problem) {
  wild <- sum(abs(features[, "effect"]) > diff(range(problem$y)) * features[, "size"], na.rm = TRUE)
  if (problem$order > 2 && wild > 0) {
    warn(
      "{wild} fitted effect{?s} exceed{?s/} the range of the outcome, because the weights of the kernel of",
      "order {problem$order} nearly cancel there. Use `order = 2`, or a wider `bandwidth`."
    )
  }
}

# Warns of the trimmed rows of the population, and returns their number.
report_trimming <- function(features, problem, study, strata) {
  member <- in_population(study$treated, problem$estimand) & problem$focus > 0
  lost <- member & features[, "supported"] == 0
  if (all(features[member, "size"] == 0)) {
    abort("No row has neighbours in both arms, so nothing is left. Use fewer covariates, or `smooth = TRUE`.")
  }
  if (!any(lost)) {
    return(0L)
  }
  count <- function(rows) tabulate(problem$cells[rows], max(problem$cells))
  one_arm <- which(count(lost) > 0 & (count(study$treated) == 0 | count(!study$treated) == 0))
  first <- match(one_arm, problem$cells)
  columns <- c(
    strata$table[strata$stratum[first], -ncol(strata$table), drop = FALSE],
    split_matrices(study$covariates)[first, names(which(problem$bandwidth == 0)), drop = FALSE]
  )
  warn(
    "Trimmed {sum(lost)} of {sum(member)} rows, where one arm has too little support, so the",
    "effect is that of the other rows.{cells} Merge categories, or use `smooth` or a wider `bandwidth`.",
    cells = if (length(one_arm) > 0) paste0(" These cells have one arm only: ", cell_names(columns), ".") else ""
  )
  sum(lost)
}
