fit_rows <- function(formula, data, ...) effect_aipw(formula, data, learner = learn_glm(), repeats = 1, seed = 1, ...)

test_that("copies of rows are counted, unless they are declared as clusters", {
  data <- transform(mixed_study(300), id = 1:300)[withr::with_seed(1, sample(300, replace = TRUE)), ]
  expect_warning(
    fit_rows(y ~ d | x + group, data), paste(sum(duplicated(data$id)), "of 300 rows are exact copies.*`cluster`"),
    class = "semicausal_repeated_rows"
  )
  expect_silent(fit_rows(y ~ d | x + group, data, cluster = ~id))
})

test_that("data that are merely discrete, rounded or often zero raise no alarm", {
  data <- mixed_study(2000)
  for (digits in 0:5) expect_silent(fit_rows(x > 0 ~ d | round(y, digits), data))
  expect_silent(fit_rows(pmax(y - 1, 0) ~ d | group + grade, data))
  expect_silent(fit_rows(re78 ~ trt | ., study_data("nsw")))
  expect_silent(fit_rows(death ~ rhc | sex + age, study_data("rhc")))
})

count_copies <- function(data, y) {
  order <- do.call(order, c(unname(as.list(data)), list(y)))
  length(find_copies(as.list(data[order, ]), y[order])$rows)
}

test_that("copies are found where no single column tells the rows apart", {
  data <- transform(mixed_study(600), x = round(x, 1), y = round(y, 1))
  data$age <- withr::with_seed(1, sample(20:70, 600, TRUE))
  drawn <- data[withr::with_seed(2, sample(600, replace = TRUE)), ]
  expect_identical(count_copies(data[-1], data$y), 0L)
  expect_identical(count_copies(drawn[-1], drawn$y), sum(duplicated(drawn)))
  joined <- data[c(1:600, rep(1:10, 30)), ]
  expect_identical(count_copies(joined[-1], joined$y), sum(duplicated(joined)))
  nsw <- study_data("nsw")
  expect_gte(count_copies(rbind(nsw, nsw)[names(nsw) != "re78"], rep(nsw$re78, 2)), nrow(nsw))
})

test_that("columns that fix each other raise no alarm, even with a rare treatment", {
  withr::local_seed(1)
  for (share in c(0.02, 0.5)) {
    age <- round(runif(1000, 20, 70), 1)
    county <- sample(300, 1000, TRUE)
    treated <- runif(1000) < share
    expect_identical(count_copies(data.frame(age, age^2, treated), rnorm(1000)), 0L)
    expect_identical(count_copies(data.frame(rnorm(300)[county], rnorm(300)[county], treated), runif(1000) < 0.05), 0L)
  }
})
