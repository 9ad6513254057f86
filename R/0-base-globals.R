# What a worker needs of this R process to give the same results.

# The options that are plain values or the user's own functions, apart from those that describe the process itself.
shared_options <- function() {
  is_plain <- function(value) {
    is.atomic(value) || is_own_function(value) ||
      is.list(value) && !is.object(value) && all(vapply(value, is_plain, NA))
  }
  # Only the user's own process says that a call is long.
  all <- replace(options(), "semicausal.patience", Inf)
  own <- "^(future|parallelly|progressr)[.]|^(mc[.]cores|Ncpus|echo|device|error|semicausal[.](threads|progress))$"
  all[(vapply(all, is_plain, NA) | names(all) == "na.action") & !grepl(own, names(all))]
}

# The global `values`, the attached `packages` and the loaded `namespaces` that the user's functions and formulas
# among the `arguments` may rely on.
user_globals <- function(arguments) {
  code <- user_code(arguments)
  if (length(code) == 0) {
    return(list(values = list()))
  }
  values <- global_methods()
  code <- c(code, user_code(values), user_code(shared_options()))
  packages <- character()
  seen <- list()
  while (length(code) > 0) {
    seen <- c(seen, code)
    names(code) <- paste0(".code", seq_along(code))
    found <- future::getGlobalsAndPackages(as.call(lapply(c("list", names(code)), as.name)), list2env(code))
    reached <- unclass(found$globals)[!names(found$globals) %in% names(code)]
    global <- vapply(names(reached), function(name) {
      exists(name, globalenv(), inherits = FALSE) && identical(get(name, globalenv()), reached[[name]])
    }, NA)
    values[names(reached)[global]] <- reached[global]
    packages <- union(packages, found$packages)
    code <- Filter(function(fun) !any(vapply(seen, identical, NA, fun)), user_code(reached))
  }
  list(values = values, packages = packages, namespaces = loadedNamespaces())
}

# The user's functions in a value, and for each formula a function that names its variables.
user_code <- function(value) {
  if (is.language(value)) {
    return(list(naming_function(all.names(value), environment(value) %||% globalenv())))
  }
  if (is.environment(value) && environmentName(value) == "") {
    # Its other environments are left alone, since they may lead back to it.
    active <- vapply(names(value), bindingIsActive, NA, value)
    return(user_code(Filter(is_own_function, mget(names(value)[!active], value))))
  }
  if (is.list(value)) {
    return(c(list(), unlist(lapply(unname(unclass(value)), user_code))))
  }
  if (!is.function(value) || is.primitive(value) || isNamespace(environment(value))) {
    return(list())
  }
  inside <- setdiff(formula_names(body(value)), names(formals(value)))
  c(list(value), if (length(inside) > 0) list(naming_function(inside, environment(value))))
}

naming_function <- function(names, envir) as.function(list(as.call(lapply(c("list", names), as.name))), envir)

formula_names <- function(code) {
  if (is_call_to(code, "~")) all.names(code) else if (is.call(code)) unlist(lapply(as.list(code), formula_names))
}

# The S3 methods that the user has defined or registered. No code names them.
global_methods <- function() {
  is_method <- function(name) {
    dots <- gregexpr(".", name, fixed = TRUE)[[1]]
    generics <- substring(name, 1, dots[dots > 1] - 1)
    any(vapply(generics, exists, NA, envir = globalenv(), mode = "function")) ||
      any(generics %in% c(getNamespaceExports("generics"), "Ops", "Math", "Summary"))
  }
  names <- Filter(is_method, grep(".\\..", ls(globalenv()), value = TRUE))
  registered <- lapply(loadedNamespaces(), function(package) {
    table <- get0(".__S3MethodsTable__.", asNamespace(package), inherits = FALSE) %||% emptyenv()
    # The methods of packages are promises, which substitute() leaves unloaded.
    lapply(stats::setNames(nm = names(table)), function(name) do.call(substitute, list(as.name(name), table)))
  })
  Filter(is_own_function, c(list(), unlist(registered, recursive = FALSE), mget(names, globalenv())))
}

is_own_function <- function(x) is.function(x) && identical(topenv(environment(x) %||% baseenv()), globalenv())
