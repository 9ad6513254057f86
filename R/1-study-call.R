# What is done around a user's call, and which columns its arguments name.

# The result of `code`, which is the body of an exported function, with the concerns that it warned of. The call is
# timed from here. If the function starts with a formula and its `data` are a lazy table, the code finds a data frame
# in their place.
with_concerns <- function(code) {
  open_watch()
  frame <- parent.frame()
  arguments <- names(formals(sys.function(sys.parent())))
  if (!identical(arguments[1:2], c("formula", "data")) || !is_lazy_table(frame$data)) {
    return(keep_concerns(code))
  }
  result <- trying_arguments({
    columns <- reading_table(table_columns(frame$data), "data")
    frame$data <- fetch_columns(frame$data, named_columns(frame, columns, parent.frame(2)))
    keep_concerns(code)
  })
  result$call <- without_tables(result$call)
  result
}

# These arguments are evaluated among the columns, unless they name none.
among_columns <- c("subset", "counts", "weights", "propensity", "cost")
# These are formulas, or lists of them.
formula_arguments <- c(
  "formula", "cluster", "blocks", "strata", "exact", "focus", "weight", "conditional", "arm_covariates"
)

# Those of a table's `columns` that the arguments in a function's `frame` name. `caller` is where it was called from,
# and a dot in a formula stands for the columns in `dot`.
named_columns <- function(frame, columns, caller, dot = columns) {
  in_value <- function(value) {
    if (inherits(value, "formula")) {
      formula_variables(plain_formula(value), dot)
    } else if (is_plain_list(value) && !is.object(value)) {
      unlist(lapply(value, in_value))
    }
  }
  in_code <- function(name) {
    code <- if (exists(name, frame, inherits = FALSE)) do.call(substitute, list(as.name(name), frame))
    named <- if (is.character(code) && name == "counts") code else code_names(code, caller)
    is_value <- !name %in% c("subset", "counts") && !any(named %in% columns)
    if (is_value) in_value(frame_argument(frame, name)) else named
  }
  intersect(columns, unlist(c(
    lapply(formula_arguments, function(name) in_value(frame_argument(frame, name))), lapply(among_columns, in_code),
    names(frame_argument(frame, "caliper"))
  )))
}

# An argument that failed when it was tried fails again where it is used, with its proper error and without R's remark.
trying_arguments <- function(code) {
  withCallingHandlers(code, simpleWarning = function(w) {
    again <- gettext("restarting interrupted promise evaluation", domain = "R")
    if (identical(conditionMessage(w), again)) invokeRestart("muffleWarning")
  })
}

formula_variables <- function(code, dot, envir = environment(code) %||% globalenv()) {
  if (is_call_to(code, c("~", "|"))) {
    return(unlist(lapply(as.list(unclass(code))[-1], formula_variables, dot, envir)))
  }
  names <- code_names(code, envir)
  if (!"." %in% names) {
    return(names)
  }
  setdiff(c(names, dot), setdiff(subtracted(code), names[duplicated(names)]))
}

# The variables in `code`, each as often as it occurs. `other$x` does not name `x`, but `get("x")` does.
code_names <- function(code, envir) {
  names <- character()
  # A long sum is too deep for recursion.
  while (is_call_to(code, "+") && length(code) == 3) {
    names <- c(names, code_names(code[[3]], envir))
    code <- code[[2]]
  }
  if (!is.call(code)) {
    return(c(names, if (is.name(code)) as.character(code)))
  }
  if (is_call_to(code, c("get", "eval")) && length(code) == 2) {
    inner <- if (is.name(code[[2]])) get0(as.character(code[[2]]), envir) else code[[2]]
    names <- c(names, if (is.character(inner)) inner else if (is.language(inner)) all.vars(inner))
  }
  c(names, unlist(lapply(as.list(unclass(code))[if (is_call_to(code, "$")) 2 else -1], code_names, envir)))
}
