read <- function(data, formula = y ~ d | ., subset = NULL, na_action = na.omit, treated = NULL) {
  read_study(formula, data, substitute(subset), na_action, treated)
}

test_that("dots, transformations and backticked names are read", {
  data <- mixed_study()
  expect_named(read(data)$covariates, c("x", "group", "grade"))
  expect_named(read(data, exp(y) ~ d | . - group)$covariates, c("x", "grade"))
  names(data)[3] <- "body mass"
  shift <- 2
  study <- read(data, y - shift ~ (d == 0) | `body mass` * group + I(`body mass`^2))
  expect_identical(study$y, data$y - 2)
  expect_identical(study$treated, data$d == 0)
  expect_named(study$covariates, c("body mass", "group", "`body mass`^2"))
  expect_identical(with(data, read(NULL, y ~ d | group))$y, data$y)
})

test_that("a bad formula is explained", {
  data <- mixed_study()
  expect_error(read(data, y ~ d + x), "form `outcome ~ treatment \\| covariates`")
  expect_error(read(data, "y ~ d | x"), "must be a formula")
  expect_error(read(data, y ~ d + x | group), "treatment must be a single column")
  expect_error(read(data, y ~ d | d + x), "`d` has more than one role")
  expect_error(read(data, exp(y) ~ d | y + x), "`y` has more than one role")
  expect_error(read(data, y ~ d | age), "`data` has no column `age`")
  expect_error(read(data, y ~ d | time), "`data` has no column `time`")
  expect_error(read(data, y ~ d | log(as.character(x))), "could not be computed")
  expect_error(read(data, y ~ d | offset(x)), "offset")
  expect_error(read(data, y ~ d | x[1:5]), "has 5 values, but there are 200 rows")
  expect_error(read(data[0, ]), "`data` has no rows")
  expect_error(read(1:3), "`data` must be a data frame")
})

test_that("incomplete rows are dropped for the columns used, and counted", {
  data <- mixed_study()
  data$x[1:2] <- NA
  data$y[2:4] <- NA
  data$group[10] <- NA
  expect_message(study <- read(data, y ~ d | . - group), "Dropped 4 rows.*`y`: 3, `x`: 2\\)")
  expect_identical(study$rows, 5:200)
  expect_error(read(data, na_action = na.fail), "missing values \\(`y`: 3")
  expect_error(read(transform(data, x = NA)), "no complete rows.*`x`: 200")
})

test_that("`subset` picks rows", {
  data <- mixed_study()
  expect_identical(read(data, subset = x > 0)$rows, which(data$x > 0))
  expect_identical(read(data, subset = -(1:5))$rows, 6:200)
  expect_message(read(data, subset = c(NA, x[-1] > 0)), "Dropped 1 row for which `subset`")
  expect_error(read(data, subset = x > 99), "leaves no rows")
  expect_error(read(data, subset = d), "such as `flag == 1`")
  expect_error(read(data, subset = 1:300), "200 logical values")
})

test_that("infinite values are located", {
  data <- mixed_study()
  data$x[c(4, 8)] <- Inf
  expect_error(read(data), "`x` has 2 infinite values \\(row 4, 8\\)")
})

test_that("a constant covariate is dropped with a message", {
  data <- transform(mixed_study(), site = "one")
  expect_message(
    fit <- quick_fit(data, formula = y ~ d | ., bandwidth = c(mixed_bandwidth, site = 0.5)),
    "1 constant covariate: `site`"
  )
  expect_identical(coef(fit), coef(quick_fit()))
})

test_that("every coding of the treatment gives the same arms", {
  data <- mixed_study()
  arms <- function(column, ...) read(replace(data, "d", list(column)), ...)$treated
  labelled <- function(x, labels) structure(x, labels = labels, class = "haven_labelled")
  expected <- data$d == 1
  expect_identical(arms(expected), expected)
  expect_identical(arms(factor(data$d, c(9, 0, 1), c("unused", "usual", "new"))), expected)
  expect_identical(arms(labelled(data$d, c(usual = 0, new = 1))), expected)
  expect_identical(arms(2 - data$d, treated = 1), expected)
  expect_identical(arms(ifelse(expected, "a", "b"), treated = "a"), expected)
  coded <- labelled(2 - data$d, c(new = 1, usual = 2))
  expect_identical(arms(coded, treated = "new"), expected)
  expect_identical(arms(coded, treated = 1), expected)
  expect_error(arms(coded), "Say which is treated")
  expect_error(arms(data$d + 1), "Say which is treated")
  expect_error(arms(ifelse(expected, "a", "b")), "Say which is treated")
  expect_error(arms(data$d, treated = "yes"), "`treated` must be a value of `d`")
  expect_error(arms(1), "`d` has only one value \\(1\\)")
  expect_error(arms(data$group), "`d` has 3 values \\(a, b, c\\)")
  expect_error(arms(1:200 == 1), "only one row")
})

test_that("outcomes are numbers that vary", {
  data <- mixed_study()
  expect_message(study <- read(transform(data, y = factor(y > 0))), "1 for \"TRUE\"")
  expect_identical(study$y, as.double(data$y > 0))
  expect_error(read(transform(data, y = group)), "`y` has the values")
  expect_error(read(transform(data, y = 2)), "`y` is constant")
})

test_that("a labelled covariate is a factor only if every value has a label", {
  expect_identical(
    as_covariate(structure(c(2, 1, 2), labels = c(low = 1, high = 2, odd = 9)), "x"),
    factor(c("high", "low", "high"), c("low", "high"))
  )
  expect_identical(as_covariate(structure(c(2, 1, 5), labels = c(low = 1)), "x"), c(2, 1, 5))
})
