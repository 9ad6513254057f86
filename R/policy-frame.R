# The numbers of a policy evaluation: the outcome `y`, the treatment `s`, the
# `weight`, each arm's covariates in `arms`, and the `selection` equation.
policy_problem <- function(study, data, envir, policies) {
  extras <- study$extras
  shared <- outcome_design(study$terms, study$covariates)
  arms <- lapply(c(control = "control", treated = "treated"), function(arm) {
    name <- paste0("arm_covariates$", arm)
    own <- extras$parts[[name]]
    design <- if (is.null(own)) shared else outcome_design(extras$terms[[name]], read_covariates(own))
    within_arm(design, study$treated == (arm == "treated"), among_arm[[arm]])
  })
  included <- input_names(lapply(arms, `[[`, "terms"))
  selection <- selection_design(extras$terms[[1]], extras$parts[[1]], included)
  if (any(vapply(policies, `[[`, "", "kind") != "expand")) {
    inputs <- sapply(input_names(extras$terms[1]), simplify = FALSE, function(name) {
      plain_values(eval(as.name(name), as.list(check_data(data)), envir))
    })
    selection$inputs <- as_frame(lapply(inputs, function(x) {
      if (is.matrix(x)) x[study$rows, , drop = FALSE] else x[study$rows]
    }), length(study$rows))
    selection$envir <- envir
  }
  for (name in unique(unlist(lapply(policies, function(policy) names(policy$shift))))) {
    if (!name %in% selection$instruments || !is.numeric(selection$inputs[[name]])) {
      abort(
        "`policy_shift()` can move only numeric excluded instruments ({ticked(selection$instruments)}), not `{name}`."
      )
    }
  }
  for (policy in utils::head(Filter(function(policy) policy$kind == "shift", policies), 1)) {
    check_rowwise(selection, policy$shift)
  }
  list(
    y = study$y - mean(study$y), s = as.double(study$treated), name = study$treatment$name, arms = arms,
    selection = selection, cluster = study$clusters$id,
    weight = read_weight(study, "weight", lapply(arms, `[[`, "terms"))
  )
}

outcome_design <- function(terms, covariates) {
  design <- standard_design(design_matrix(terms, covariates), "the outcome equation")
  c(
    list(x = design$z[, -1, drop = FALSE], terms = terms, levels = lapply(covariates, levels)),
    design[c("centre", "scale")]
  )
}

# Keeps the columns that vary independently within one arm.
within_arm <- function(design, rows, among) {
  gram <- cpp_gram(design$x, as.double(rows))
  sums <- drop(crossprod(design$x, rows))
  kept <- independent_columns(rbind(c(sum(rows), sums), cbind(sums, gram)))$kept[-1] - 1
  if (length(kept) == ncol(design$x)) {
    return(design)
  }
  warn(
    "{ticked(dropped)} {cli::qty(length(dropped))}{?is/are} constant or collinear{among}, and so taken to have",
    "no effect on their outcome. Merge rare categories, or drop their rows with `subset`.",
    dropped = colnames(design$x)[!seq_len(ncol(design$x)) %in% kept],
    .class = "identification"
  )
  design$x <- design$x[, kept, drop = FALSE]
  design[c("centre", "scale")] <- lapply(design[c("centre", "scale")], `[`, kept)
  design
}

selection_design <- function(terms, part, included) {
  covariates <- read_covariates(part)
  variables <- attr(terms, "replay")[names(covariates)]
  instruments <- setdiff(intersect(unlist(lapply(variables, all.vars)), input_names(list(terms))), included)
  if (length(instruments) == 0) {
    abort(
      "The selection equation has no excluded instrument: all that varies in it is also a covariate.",
      "Add a variable that moves the treatment but not the outcome to the formula's third part.",
      .class = "identification"
    )
  }
  design <- standard_design(design_matrix(terms, covariates), "the selection equation")
  # The columns that would be there without the instruments.
  others <- covariates[!vapply(variables, function(variable) any(all.vars(variable) %in% instruments), NA)]
  excluded <- !colnames(design$x) %in% colnames(design_matrix(terms, others[0, , drop = FALSE]))
  if (!any(excluded)) {
    abort("The instruments ({ticked(instruments)}) are collinear with the covariates.", .class = "identification")
  }
  c(design[c("z", "centre", "scale")], list(
    terms = terms, covariates = covariates, levels = lapply(covariates, levels), instruments = instruments,
    excluded = c(FALSE, excluded)
  ))
}

# The selection equation after a policy's `shift`, or as it is.
shifted_selection <- function(selection, shift) {
  if (is.null(shift)) {
    return(selection[c("covariates", "z")])
  }
  rows <- design_rows(selection, shifted_inputs(selection$inputs, shift), selection$envir)
  list(covariates = rows$covariates, z = cbind(`(Intercept)` = 1, rows$x))
}

shifted_inputs <- function(inputs, shift) {
  inputs[names(shift)] <- Map(function(x, by) as.vector(unclass(x)) + by, inputs[names(shift)], shift)
  inputs
}

# A term such as I(z - mean(z)) would undo the shift. It shows by changing the
# original rows when shifted ones are stacked below them.
check_rowwise <- function(selection, shift) {
  terms <- attr(selection$terms, "replay")
  calls <- names(Filter(function(term) is.call(term) && any(all.vars(term) %in% names(shift)), terms))
  if (length(calls) == 0) {
    return(invisible())
  }
  n <- nrow(selection$inputs)
  stacked <- take_rows(selection$inputs, rep(seq_len(n), 2), n)
  stacked <- shifted_inputs(stacked, lapply(shift, function(by) rep(c(0, by), each = n)))
  values <- function(inputs) take_rows(read_newdata(selection$terms, inputs, selection$envir)[calls], seq_len(n), 2 * n)
  same <- mapply(all.equal, values(stacked), values(shifted_inputs(selection$inputs, 0 * shift)), SIMPLIFY = FALSE)
  changed <- calls[!vapply(same, isTRUE, NA)]
  if (length(changed) > 0) {
    abort(
      "`{changed[1]}` depends on the whole sample, so a shift would change its meaning.",
      "Use `scale()` or `poly()`, or write its constants as numbers.",
      .class = "formula"
    )
  }
}
