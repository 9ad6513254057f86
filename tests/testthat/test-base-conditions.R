# The calls of `fun` within some code.
calls_of <- function(code, fun) {
  if (!is.call(code)) {
    return(list())
  }
  c(if (identical(code[[1]], as.name(fun))) list(code), unlist(lapply(as.list(code), calls_of, fun)))
}

test_that("every warning has a class, and every class is documented", {
  skip_if_quick()
  bodies <- lapply(Filter(is.function, as.list(asNamespace("semicausal"))), body)
  warnings <- unlist(lapply(bodies, calls_of, "warn"))
  expect_gt(length(warnings), 20)
  expect_true(all(vapply(warnings, function(call) is.character(eval(call$.class)), NA)))
  kinds <- lapply(c(warnings, unlist(lapply(bodies, calls_of, "abort"))), function(call) eval(call$.class))
  pages <- tools::Rd_db("semicausal")
  skip_if(length(pages) == 0, "the help pages are not installed")
  text <- paste(unlist(pages$semicausal_conditions.Rd), collapse = " ")
  documented <- regmatches(text, gregexpr("(?<=semicausal_)[a-z_]+", text, perl = TRUE))[[1]]
  kinds <- setdiff(c("argument", unlist(kinds)), c("infinite", "vanishing"))
  expect_setequal(kinds, setdiff(documented, c("error", "warning", "conditions", "slow")))
})

test_that("conditions can be caught by kind", {
  data <- mixed_study()
  weigh <- function(formula, ...) effect_weight(formula, data, inference = "none", ...)
  expect_error(weigh(y ~ d | x, level = 2), class = "semicausal_argument")
  expect_error(weigh(y ~ d), class = "semicausal_formula")
  expect_error(weigh(y ~ d | absent), class = "semicausal_column")
  expect_error(weigh(y ~ group | x), class = "semicausal_treatment")
  expect_error(weigh(y ~ d | I(d * x > 1)), class = "semicausal_separation")
  warning <- expect_warning(weigh(y ~ d | x, cluster = ~grade))
  expect_s3_class(warning, c("semicausal_clusters", "semicausal_warning", "warning", "condition"), exact = TRUE)
})
