# The columns that baseline_table() describes.

# The `columns`, as numbers and factors, their `labels`, and which `are_dates`.
baseline_columns <- function(fit, variables, data, envir) {
  side <- if (is.null(variables)) quote(.) else extra_side(variables, "variables")
  named <- do.call(substitute, list(side, list(. = 1)))
  part <- if (length(all.vars(named)) > 0) fit_variables(fit, named, environment(variables) %||% envir, data, envir)
  columns <- c(if ("." %in% all.vars(side)) plain_covariates(fit, data, envir), part)
  columns <- columns[!duplicated(names(columns)) & !names(columns) %in% subtracted_names(side)]
  columns <- split_matrices(as_frame(as.list(columns), nobs(fit)))
  Map(check_finite, columns, names(columns), list(fit$rows))
  labels <- c(attr(attr(part, "terms"), "variable_labels"), fit[["variable_labels"]])
  units <- c(attr(attr(part, "terms"), "inputs"), attr(fit$terms, "inputs"), character())
  list(
    columns = Map(as_covariate, columns, names(columns)), are_dates = units[names(columns)] %in% "dates",
    labels = lapply(names(columns), function(name) column_label(categorised_column(name) %||% name, labels))
  )
}

fit_variables <- function(fit, side, home, data, envir) {
  by_columns(fit, part_terms(list(side), NULL, NULL)[[1]], home, data, envir, "variables")
}

# A fit's covariates, with terms such as log(income) replaced by the columns that they are computed from.
plain_covariates <- function(fit, data, envir) {
  covariates <- as.list(fit$covariates)
  wanted <- unique(unlist(lapply(names(covariates), function(name) {
    code <- attr(fit$terms, "replay")[[name]]
    inputs <- intersect(all.vars(code), input_names(list(fit$terms)))
    if (is.name(code) || length(inputs) == 0 || !is.null(categorised_column(name))) name else inputs
  })))
  further <- setdiff(wanted, names(covariates))
  if (length(further) == 0) {
    return(covariates[wanted])
  }
  tryCatch(c(covariates, fit_variables(fit, join_calls("+", lapply(further, as.name)), envir, data, envir))[wanted],
    semicausal_column = function(e) {
      if (!is.null(data)) stop(e)
      inform("The data of the fit cannot be found, so the table has its terms. Pass `data` for {ticked(further)}.")
      covariates
    }
  )
}

subtracted_names <- function(side) {
  if (is_call_to(side, c("+", "-", "("))) {
    c(if (is_call_to(side, "-")) all.vars(side[[length(side)]]), unlist(lapply(as.list(side)[-1], subtracted_names)))
  }
}
