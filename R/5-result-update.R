#' @rdname semicausal_fit
#' @export
update.semicausal_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  envir <- parent.frame()
  call <- object$call
  call[[1]] <- fitting_function(object, envir)
  if (!missing(formula.)) {
    call$formula <- update_formula(object$formula, formula., has_instrument(object))
  } else if (!finds_formula(call$formula, object$formula, envir)) {
    call$formula <- object$formula
  }
  changes <- as.list(substitute(list(...)))[-1]
  # Arguments that a function passes on are evaluated where they were written, unless they speak of columns.
  passed <- match.call(expand.dots = FALSE)$...
  by_value <- !names(changes) %in% column_arguments
  changes[by_value] <- passed[by_value]
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("The arguments to change must be named.")
  }
  if (is.character(changes$inference) && changes$inference != "bootstrap") {
    call <- call[!names(call) %in% c("draws", "interval", "bootstrap")]
  }
  for (name in names(changes)) {
    if (name %in% optional_learners) {
      call[name] <- changes[name]
    } else if (name %in% names(call) || !is.null(changes[[name]])) {
      call[[name]] <- changes[[name]]
    }
  }
  call <- detach_call(call)
  if (!check_flag(evaluate)) {
    return(call)
  }
  check_reachable(as.list(call)[setdiff(names(call), c("", names(changes)))], envir)
  # The formula's constants may have gone with the function that made the fit.
  constants <- formula_constants(object)
  gone <- !vapply(names(constants), is_data_object, NA, envir)
  if (any(gone) && is_call_to(call$formula, "~")) {
    call$formula <- stats::as.formula(call$formula, list2env(constants[gone], parent = envir))
  }
  eval(call, envir)
}

column_arguments <- c("subset", "counts")

# For these arguments NULL is a choice, and does not ask for the default.
optional_learners <- "pilot"

formula_constants <- function(fit) UseMethod("formula_constants")
formula_constants.default <- function(fit) attr(fit[["terms"]], "constants")

# The call of a fit that lapply() made names the function `FUN`.
fitting_function <- function(fit, envir) {
  name <- intersect(maker_names(class(fit)), names(capabilities))[1]
  if (is.null(fit$call) || is.na(name)) refuse_update()
  found <- tryCatch(eval(fit$call[[1]], envir), error = function(e) NULL)
  if (identical(found, get(name))) fit$call[[1]] else call("::", quote(semicausal), as.name(name))
}

# Whether the `code` of a call still gives the fit's formula. It may name a variable that is gone, or has changed.
finds_formula <- function(code, formula, envir) {
  if (is_call_to(code, "~")) {
    return(TRUE)
  }
  found <- tryCatch(eval(code, envir), error = function(e) NULL)
  sides <- function(formula) unlist(attributes(Formula::as.Formula(formula))[c("lhs", "rhs")])
  agrees <- function(a, b) "." %in% all.vars(a) || identical(a, b)
  inherits(found, "formula") && length(sides(found)) == length(sides(formula)) &&
    all(mapply(agrees, sides(found), sides(formula)))
}

# These `arguments` were written where the fit was made, perhaps inside a function that has since returned.
check_reachable <- function(arguments, envir) {
  for (name in setdiff(names(arguments), c("formula", column_arguments, "weights", "propensity"))) {
    code <- arguments[[name]]
    while (is_call_to(code, c("[", "[[", "$"))) code <- code[[2]]
    if (!is.name(code)) next
    value <- tryCatch(eval(code, envir), error = identity)
    is_no_data <- is.function(value) || inherits(value, names(result_classes))
    if (inherits(value, "error") || name == "data" && is_no_data) {
      abort(
        "The fit was made with `{name} = {deparse1(arguments[[name]])}`, which cannot be found from here.",
        "Give `{name}` to `update()`."
      )
    }
  }
}

# update() on the whole would read 1 - y as terms, and lose the brackets of
# (x > 0). So each dot takes its own part, and parts left out stay as they are.
update_formula <- function(old, new, keeps_third = FALSE) {
  new <- tryCatch(stats::as.formula(new), error = function(e) NULL)
  if (length(new) < 2) abort("`formula.` must be a formula such as `. ~ . - age`.", .class = "formula")
  fill <- function(side, previous) do.call(substitute, list(side, list(. = previous)))
  revise <- function(sides, previous) lapply(part_terms(Map(fill, sides, previous), NULL, NULL), `[[`, 2)
  parts <- attr(Formula::as.Formula(old), "rhs")
  changes <- attr(Formula::as.Formula(new), "rhs")
  if (length(changes) > length(parts)) abort("The new formula has more parts than the fit's.", .class = "formula")
  changed <- seq_along(changes)
  if (length(changes) == 1 && length(parts) > 1 && is_call_to(changes[[1]], term_operators) &&
    "." %in% all.vars(changes[[1]])) {
    # Unless it puts one treatment in place of another, the change is meant for the covariates.
    treatment <- revise(changes, parts[1])[[1]]
    is_meant <- identical(treatment, parts[[1]]) || is_call_to(treatment, term_operators)
    if (is_meant) changed <- if (keeps_third) 2 else seq_along(parts)[-1]
  }
  parts[changed] <- revise(changes, parts[changed])
  left <- if (has_outcome(old)) old[[2]]
  if (has_outcome(new)) left <- fill(new[[2]], left)
  as.call(c(quote(`~`), left, join_calls("|", parts)))
}

term_operators <- c("+", "-", "*", ":", "^")

refuse_update <- function(object, ...) {
  abort("This result was computed from a fit. Update that fit, and compute it again.", .class = "unsupported")
}
