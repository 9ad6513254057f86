# Keeps environments, which may hold large data, out of a saved fit.

# do.call() puts the formula itself, with its environment, into the call.
detach_call <- function(call) {
  if (inherits(call$formula, "formula")) {
    call$formula <- as.call(as.list(unclass(call$formula)))
  }
  call
}

# A formula's environment may hold large data, which a saved fit must not.
detach_formula <- function(formula) {
  stats::as.formula(as.call(as.list(unclass(formula))), globalenv())
}

# A function's surroundings may hold large data, which a saved fit must not. It keeps
# the local variables that it names.
detach_function <- function(fun, seen = list()) {
  home <- environment(fun)
  named <- setdiff(c(all.names(body(fun)), unlist(lapply(formals(fun), all.names))), names(formals(fun)))
  # These reach variables that the function does not name.
  indirect <- any(c("get", "get0", "mget", "eval", "environment") %in% named)
  if (is.null(home) || identical(home, topenv(home)) || indirect || any(vapply(seen, identical, NA, fun))) {
    return(fun)
  }
  dots <- if (any(grepl("^[.][.]", named)) && exists("...", home)) eval(quote(list(...)), home)
  kept <- do.call(holding_dots, as.list(dots), quote = TRUE)
  parent.env(kept) <- topenv(home)
  while (!identical(home, parent.env(kept)) && !identical(home, emptyenv())) {
    for (name in setdiff(intersect(named, names(home)), c(names(kept), "..."))) {
      value <- tryCatch(home[[name]], error = function(e) NULL)
      kept[[name]] <- if (is.function(value)) detach_function(value, c(seen, fun)) else value
    }
    home <- parent.env(home)
  }
  `environment<-`(utils::removeSource(fun), kept)
}

holding_dots <- function(...) {
  list(...)
  environment()
}

detach_functions <- function(plan) {
  if (is.function(plan)) {
    return(detach_function(plan))
  }
  if (is.list(plan)) plan[] <- lapply(plan, detach_functions)
  plan
}
