# The numbers of a policy evaluation: the outcome `y`, the treatment `s`, the
# `weight`, each arm's covariates in `arms`, and the `selection` equation.
policy_system <- function(study, data, envir, policies, sparse = TRUE) {
  extras <- study$extras
  # The constant covariates have been dropped with a message, which the other parts need not repeat.
  dropped <- setdiff(names(attr(study$terms, "replay")), names(study$covariates))
  extras$parts <- lapply(extras$parts, function(part) part[!names(part) %in% dropped])
  shared <- outcome_design(study$terms, study$covariates, sparse)
  arms <- lapply(c(control = "control", treated = "treated"), function(arm) {
    name <- paste0("arm_covariates$", arm)
    own <- extras$parts[[name]]
    design <- if (is.null(own)) shared else outcome_design(extras$terms[[name]], read_covariates(own), sparse)
    within_arm(design, study$treated == (arm == "treated"), among_arm[[arm]])
  })
  included <- input_names(lapply(arms, `[[`, "terms"))
  selection <- selection_design(extras$terms[[1]], extras$parts[[1]], included, sparse)
  if (any(vapply(policies, `[[`, "", "kind") != "expand")) {
    inputs <- sapply(input_names(extras$terms[1]), simplify = FALSE, function(name) {
      evaluate_among(as.name(name), check_data(data), envir)
    })
    selection$inputs <- take_rows(inputs, study$rows, max(0, vapply(inputs, NROW, 0L)))
    selection$envir <- envir
  }
  for (policy in Filter(changes_instruments, policies)) check_change(selection, policy)
  list(
    y = study$y - mean(study$y), s = as.double(study$treated), name = study$treatment$name, arms = arms,
    by_arm = any(startsWith(names(extras$parts), "arm_covariates")),
    selection = selection, cluster = study$clusters$id,
    folding = list(strata = fold_strata(study), units = fold_units(study)),
    weight = read_weight(study, "weight", lapply(arms, `[[`, "terms"))
  )
}

# Adds what the `reference` scores show: the instruments' `strength`, their `clumps`, and the fit by `two_stage`.
with_linear_fits <- function(system, reference, link, clumps, limiting) {
  design <- linear_design(system, if (is.null(link)) reference)
  c(system, list(
    strength = instrument_strength(design, system$cluster), two_stage = two_stage(design),
    clumps = c(clumps, list(limiting = limiting))
  ))
}

# The system of a resample. Copies of a row or cluster have the same `unit`, which keeps them in one fold.
system_rows <- function(system, rows, unit) {
  for (name in c("y", "s", "weight")) system[[name]] <- system[[name]][rows]
  system$cluster <- match(unit[rows], unique(unit[rows]))
  together <- (system$folding$units %||% seq_along(unit))[rows]
  system$folding <- list(strata = system$folding$strata[rows], units = match(together, unique(together)))
  system$arms <- Map(function(design, arm) {
    design$x <- design$x[rows, , drop = FALSE]
    within_arm(design, system$s == arm, "")
  }, system$arms, 0:1)
  system$selection$z <- system$selection$z[rows, , drop = FALSE]
  for (name in intersect(c("covariates", "inputs"), names(system$selection))) {
    system$selection[[name]] <- system$selection[[name]][rows, , drop = FALSE]
  }
  system
}

# The model has the columns of `x` less their `means`, which are zero but for the indicators of a sparse design.
outcome_design <- function(terms, covariates, sparse = FALSE) {
  design <- formula_columns(terms, covariates, "the outcome equation", intercept = FALSE, sparse = sparse)
  n <- nrow(covariates)
  own <- level_places(design$z)
  design$means <- numeric(ncol(design$z))
  if (length(own) > 0) design$means[own] <- design_cross(design$z, rep(1 / n, n))[own]
  c(
    list(x = design$z, terms = terms, levels = lapply(covariates, levels), covariates = covariates),
    design[column_fields]
  )
}

column_fields <- c("centre", "scale", "means")

# Keeps the columns that vary independently within one arm, and adds their `gram` matrix there, with its `factor` if it
# is an arrow.
within_arm <- function(design, rows, among) {
  gram <- if (is_sparse(design$x)) {
    design_gram(cbind(1, design$x), as.double(rows))
  } else {
    sums <- drop(cpp_cross(design$x, cbind(as.double(rows))))
    rbind(c(sum(rows), sums), cbind(sums, cpp_gram(design$x, as.double(rows))))
  }
  kept <- gram_factor(gram)$kept[-1] - 1
  design$gram <- gram_part(gram, kept + 1)
  design$factor <- if (!is.matrix(design$gram)) gram_factor(design$gram)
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
  design[column_fields] <- lapply(design[column_fields], `[`, kept)
  design
}

selection_design <- function(terms, part, included, sparse) {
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
  design <- formula_columns(terms, covariates, "the selection equation", sparse = sparse)
  # The columns that would be there without the instruments.
  moving <- vapply(variables, function(variable) any(all.vars(variable) %in% instruments), NA)
  others <- covariates[!moving]
  excluded <- !names(design$centre) %in% colnames(design_matrix(terms, others[0, , drop = FALSE], sparse = sparse))
  if (!any(excluded)) {
    abort("The instruments ({ticked(instruments)}) are collinear with the covariates.", .class = "identification")
  }
  c(design[c("z", "centre", "scale")], list(
    terms = terms, covariates = covariates, levels = lapply(covariates, levels), instruments = instruments,
    excluded = c(FALSE, excluded), moving = names(covariates)[moving]
  ))
}
