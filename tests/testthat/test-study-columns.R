labelled <- function(values, labels, ...) haven::labelled_spss(as.double(values), labels, ...)

# Each gives the common study in another form.
disguises <- list(
  tibble = function(data) tibble::as_tibble(data),
  data.table = function(data) data.table::as.data.table(data),
  stata = function(data) {
    data$g <- haven::labelled(as.double(data$g), c(a = 1, b = 2, c = 3))
    data$d <- haven::labelled(as.double(data$d), c(no = 0, yes = 1))
    data$x <- haven::labelled(as.double(data$x), c(youngest = 20), "Age")
    data$y <- haven::labelled(data$y, c(refused = -99))
    data
  },
  spss = function(data) {
    data$g <- labelled(data$g, c(a = 1, b = 2, c = 3, unknown = 9), na_values = 9)
    data$z <- labelled(data$z, c(no = 0, yes = 1))
    data$y <- labelled(data$y, c(refused = 999), na_range = c(990, 999))
    data
  },
  integer64 = function(data) replace(data, c("x", "y", "d"), lapply(data[c("x", "y", "d")], bit64::as.integer64)),
  dates = function(data) transform(data, x = as.Date(x, origin = "1970-01-01")),
  unused_levels = function(data) {
    transform(data, g = factor(g, c("none", "a", "b", "other", "c")), d = factor(d, c(0, 1, 2)))
  },
  matrices = function(data) replace(data, c("x", "y", "w"), lapply(data[c("x", "y", "w")], scale, FALSE, FALSE)),
  unused_missing = function(data) cbind(data, spare = NA, notes = c("n/a", NA))
)

renamed <- c(x = "\u00e2ge r\u00e9el", y = "net pay", d = "trait\u00e9", g = "\u5730\u57df", z = "the offer")

with_column <- function(name, values) replace(common_study(), name, list(rep_len(values, 300)))

for (name in names(all_calls)) {
  call <- all_calls[[name]]

  test_that(paste(name, "gives one answer for data in any form"), {
    skip_if_quick()
    for (package in c("bit64", "data.table", "haven", "tibble")) skip_if_not_installed(package)
    expected <- answer(run_call(call))
    expect_gt(sum(is.finite(expected)), 1)
    for (form in names(disguises)) {
      expect_equal(answer(run_call(call, disguises[[form]](common_study()))), expected, label = form)
    }
  })

  test_that(paste(name, "leaves the random state alone, and refuses absurd sizes"), {
    data <- common_study()
    withr::local_seed(1)
    state <- .Random.seed
    run_call(call, data)
    expect_identical(.Random.seed, state)
    size <- intersect(c("draws", "repeats", "starts"), names(call))[1]
    expect_error(
      do.call(run_call, stats::setNames(list(call, 1e12), c("call", size)), TRUE), paste0(size, "`.* to 1,000")
    )
  })

  test_that(paste(name, "names numbers that were read as text"), {
    column <- switch(name, effect_bounds = "cured", set_region = "z", "y")
    for (value in c("1,5", "1,200", "n/a")) {
      data <- with_column(column, c(value, 1:29))
      expect_error(run_call(call, data), paste0("`.+` looks like numbers.*\"", value, "\""))
    }
  })
}

for (name in names(formula_calls)) {
  call <- formula_calls[[name]]

  test_that(paste(name, "takes spaced and non-ASCII names"), {
    skip_if_not(l10n_info()$`UTF-8`)
    data <- common_study()
    names(data)[match(names(renamed), names(data))] <- renamed
    expect_equal(
      answer(run_call(do.call(substitute, list(call, lapply(renamed, as.name))), data)), answer(run_call(call))
    )
  })

  if (name != "effect_bounds") {
    test_that(paste(name, "questions text covariates"), {
      expect_error(run_call(call, with_column("x", c("1,5", "2,5", "3"))), "`x` looks like numbers.*\"1,5\"")
      expect_error(run_call(call, with_column("g", paste0("id", 1:290))), "`g` is text with 290 different values")
      expect_warning(run_call(call, with_column("g", c("a", "B", "b "))), "`g` has labels that differ only by case")
    })
  }
}

test_that("absurd grids and directions are refused with the limit", {
  data <- common_study()
  fit <- run_call(formula_calls$effect_sampled)
  expect_error(run_call(vector_calls$set_region, directions = 1e9), "10,000")
  expect_error(run_call(vector_calls$decon_cdf, at = seq_len(1e5)), "limit is 10,000")
  expect_error(run_call(formula_calls$effect_policy, policy = policy_expand(1:999 / 1000)), "limit is 200")
  expect_error(run_call(formula_calls$effect_sampled, shares = seq_len(1e6) / 2e6), "limit")
  expect_error(external_validity(fit, tolerance = 0.1, draws = 1e10), "`draws` must be a whole number from 2 to")
  expect_error(simulate_design("kernel", 1e12), "10,000,000")
  expect_error(monte_carlo(identity, identity, samples = 1e12), "1,000,000")
})
