#' Errors and warnings that you can catch
#'
#' This package's errors have the class `semicausal_error`, and its warnings
#' `semicausal_warning`. Each also has one of the classes below, so that a script can
#' handle one kind of trouble and still be told of the others.
#'
#' | Class | What it means |
#' |---|---|
#' | `semicausal_argument` | An argument has a value that is not allowed, or does not apply |
#' | `semicausal_formula` | The formula has the wrong form, or cannot be evaluated |
#' | `semicausal_column` | A column is absent, or its values are unusable or suspect |
#' | `semicausal_table` | An Arrow table or a database table could not be read |
#' | `semicausal_file` | The file for [study_data()] is absent, cannot be read, or is not the published one |
#' | `semicausal_missing` | There are missing values that cannot be dropped |
#' | `semicausal_treatment` | The treatment has the wrong number of arms, or the treated one is unclear |
#' | `semicausal_unsupported` | This method or fit cannot do what was asked |
#' | `semicausal_too_small` | There are too few rows, in all or in an arm, stratum or category |
#' | `semicausal_too_large` | The request is beyond a limit on size |
#' | `semicausal_overlap` | Some units have no counterparts in the other arm |
#' | `semicausal_separation` | Covariates predict the treatment perfectly in a logit or probit |
#' | `semicausal_imbalance` | The arms still differ after matching or weighting |
#' | `semicausal_specification` | A score or outcome equation lacks a term, or matches or weights leave a bias |
#' | `semicausal_attrition` | Who lacks an outcome depends on the covariates, in a way that matters |
#' | `semicausal_follow_up` | A time lies beyond follow-up, or almost nobody of some kind is followed that long |
#' | `semicausal_influence` | A few rows decide the estimate |
#' | `semicausal_few_events` | An arm has under ten events, or under ten rows without one |
#' | `semicausal_subgroup` | A subgroup has few rows in an arm, or none |
#' | `semicausal_own_groups` | Subgroups were made from the outcome, or from the fit's own predictions |
#' | `semicausal_ratio` | A ratio needs means that are positive, and these are not |
#' | `semicausal_clusters` | There are too few clusters for the interval to hold |
#' | `semicausal_repeated_rows` | Many rows repeat others, and are not declared as clusters |
#' | `semicausal_imputations` | Imputed data sets are stacked in one data frame. It is also `semicausal_repeated_rows` |
#' | `semicausal_counts` | The sampling weights seem to be counts. It is also `semicausal_column` |
#' | `semicausal_backwards` | Predictions fall as their target rises, or take-up falls with its offer |
#' | `semicausal_misfit` | A fitted model, or a given score, does not fit the data |
#' | `semicausal_identification` | The data cannot determine the target, or contradict the model |
#' | `semicausal_weak_instrument` | The instrument or the policy barely moves the treatment |
#' | `semicausal_extrapolation` | A policy leads beyond the observed propensity scores |
#' | `semicausal_convergence` | A search or a fit did not converge |
#' | `semicausal_smoothing` | The bandwidth or the kernel makes the fit unreliable |
#' | `semicausal_heaping` | Measurements heap on some values, or their rounding is ignored |
#' | `semicausal_bandwidth` | A deconvolution cannot be computed at this bandwidth |
#' | `semicausal_bootstrap` | Bootstrap draws failed, or are too few |
#' | `semicausal_learner_failed` | A learner could not be fitted |
#' | `semicausal_simulation` | The estimator failed in samples of [monte_carlo()] |
#' | `semicausal_worker` | A worker of the future plan died |
#' | `semicausal_package` | Another package must be installed |
#'
#' The message that a call will take long has the class `semicausal_slow`.
#'
#' @section Slips in the data:
#' Some slips leave the data valid and the answer wrong. These get a warning that names the column. The checks are quick
#' and cannot find every case, and they change nothing in the data.
#'
#' * The outcome is coded 1 and 2, so that its mean is no risk.
#' * A code for missing values, such as -99, 9 or 999, stands apart at one end of a column.
#' * A covariate and the outcome are functions of each other, or the outcome is a sum or product of covariates.
#' * Two labels differ only by case, spaces or a stray mark, or a rare one by a letter.
#' * A centre is both the cluster and a numeric covariate.
#' * The weights are whole numbers and the rows are the cells of a table, so the weights are counts.
#' * Imputations are stacked: a column such as `.imp` numbers them, or most values recur in turn.
#' * Given scores, or the predictions of your own learner, fall as their target rises.
#'
#' The first five have the class `semicausal_column`, and the others a class of their own.
#'
#' @examples
#' # Fall back on a penalised score if the plain logit separates the arms
#' men <- transform(study_data("nsw"), flag = trt == 1 & age > 40)
#' tryCatch(
#'   effect_weight(re78 ~ trt | educ + flag, men, "ATT"),
#'   semicausal_separation = function(e) effect_aipw(re78 ~ trt | educ + flag, men, "ATT", seed = 1)
#' )
#' @name semicausal_conditions
NULL

# Messages are cli templates, given in pieces. Names in braces are looked up
# among the named pieces, and then in the caller.
render <- function(pieces, envir) {
  named <- nzchar(names(pieces) %||% character(length(pieces)))
  template <- paste(unlist(pieces[!named]), collapse = " ")
  cli::ansi_strip(cli::format_inline(template, .envir = list2env(pieces[named], parent = envir)))
}

# `.class` is the kind of condition, as listed in ?semicausal_conditions.
abort <- function(..., .class = "argument") {
  stop(errorCondition(render(list(...), parent.frame()), class = paste0("semicausal_", c(.class, "error"))))
}

warn <- function(..., .class) {
  warning(warningCondition(render(list(...), parent.frame()), class = paste0("semicausal_", c(.class, "warning"))))
}

inform <- function(...) message(render(list(...), parent.frame()))

# "A, B, C, ...": the first few values.
listing <- function(values, most = 5, between = ", ") {
  shown <- as.character(utils::head(values, most))
  paste(c(shown, if (length(values) > most) "..."), collapse = between)
}

ticked <- function(names, most = 10) listing(paste0("`", names, "`"), most)

quoted <- function(values, most = 10) listing(paste0("\"", values, "\""), most)

# What was passed for an argument, in a few words.
describe <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (inherits(value, "formula")) {
    paste0("`", strtrim(deparse1(value), 60), "`")
  } else if (!is.atomic(value) || is.object(value)) {
    paste("an object of class", class(value)[1])
  } else if (length(value) == 0) {
    "empty"
  } else if (is.character(value)) {
    quoted(value, 5)
  } else {
    listing(value)
  }
}

with_commas <- function(count) {
  format(count, big.mark = ",", scientific = FALSE, trim = TRUE)
}

# As few digits as tell the `values` apart.
distinct_labels <- function(values) {
  shown <- function(digits) vapply(values, format, "", digits = digits, scientific = FALSE)
  unname(shown(Find(function(digits) !anyDuplicated(shown(digits)), c(6, 10, 15, 17))))
}

without_repeated_warnings <- function(code) {
  seen <- character()
  withCallingHandlers(code, semicausal_warning = function(w) {
    if (conditionMessage(w) %in% seen) invokeRestart("muffleWarning")
    seen <<- c(seen, conditionMessage(w))
  })
}

# Lines of "Label: text", aligned and wrapped to the console.
print_fields <- function(fields) {
  labels <- format(paste0(names(fields), ": "))
  indent <- strrep(" ", nchar(labels[1]))
  for (k in seq_along(fields)) {
    lines <- strwrap(fields[[k]], max(30, getOption("width") - nchar(indent)))
    cat(paste0(c(labels[k], rep(indent, length(lines) - 1)), lines), sep = "\n")
  }
}
