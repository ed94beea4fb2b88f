!> Runs the test named on the command line. pytest reads the names from this file.
program unit_tests
  use bin_tests, only: test_bin_boxes, test_bin_golovin, test_bin_refusals
  use ccpp_tests, only: test_ccpp_bad_air, test_ccpp_collisions, test_ccpp_column, &
                        test_ccpp_evaporation, test_ccpp_third_moments
  use column_tests, only: test_any_moments, test_column_budget
  use interface_tests, only: test_ccpp, test_jump, test_kernels, test_long_lists, &
                             test_other_kernel, test_ranks_of_cell_calls, test_refusals, &
                             test_refused_evaporation, test_runaway_growth
  use layout_tests, only: test_cell_layouts, test_column_layouts, test_column_refusals
  use numerics_tests, only: test_polynomials, test_threefry, test_turbulence, test_vector_exp, &
                            test_vector_log
  use third_moment_tests, only: test_third_budget, test_third_corners, test_third_refusals
  implicit none
  character(len=32) :: name

  call get_command_argument(1, name)
  select case (name)
  case ("any_moments")
    call test_any_moments()
  case ("bin_boxes")
    call test_bin_boxes()
  case ("bin_golovin")
    call test_bin_golovin()
  case ("bin_refusals")
    call test_bin_refusals()
  case ("ccpp")
    call test_ccpp()
  case ("ccpp_bad_air")
    call test_ccpp_bad_air()
  case ("ccpp_collisions")
    call test_ccpp_collisions()
  case ("ccpp_column")
    call test_ccpp_column()
  case ("ccpp_evaporation")
    call test_ccpp_evaporation()
  case ("ccpp_third_moments")
    call test_ccpp_third_moments()
  case ("cell_layouts")
    call test_cell_layouts()
  case ("column_budget")
    call test_column_budget()
  case ("column_layouts")
    call test_column_layouts()
  case ("column_refusals")
    call test_column_refusals()
  case ("jump")
    call test_jump()
  case ("kernels")
    call test_kernels()
  case ("long_lists")
    call test_long_lists()
  case ("other_kernel")
    call test_other_kernel()
  case ("polynomials")
    call test_polynomials()
  case ("ranks_of_cell_calls")
    call test_ranks_of_cell_calls()
  case ("refusals")
    call test_refusals()
  case ("refused_evaporation")
    call test_refused_evaporation()
  case ("runaway_growth")
    call test_runaway_growth()
  case ("third_budget")
    call test_third_budget()
  case ("third_corners")
    call test_third_corners()
  case ("third_refusals")
    call test_third_refusals()
  case ("threefry")
    call test_threefry()
  case ("turbulence")
    call test_turbulence()
  case ("vector_exp")
    call test_vector_exp()
  case ("vector_log")
    call test_vector_log()
  case default
    error stop "no such test"
  end select
end program unit_tests
