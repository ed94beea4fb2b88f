!> The stochastic closure with parameters that depend on the cell's state, with its fall speeds and
!> its evaporation.
!>
!> warmrain_calibration lists the functions that are fitted to the bin solver. Each gives a positive
!> quantity, and the newborn mass lies between x* and 2 x*, so the parameters always lie in the
!> region of validity. docs/calibration.md gives the reasons for this form.
module warmrain_calibrated
  use warmrain_breakup, only: p3_breakup
  use warmrain_calibration, only: accretion, autoconversion, cloud_self_collection, cloud_sorting, &
                                  cloud_speed, newborn_logit, number_evaporation, &
                                  rain_evaporation, rain_kernel, rain_self_collection, &
                                  rain_sorting, rain_speed
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t, single_coefficients_t, sizes_t
  use warmrain_coordinates, only: coordinates_t
  use warmrain_fitted_functions, only: exp_of_function, fitted_functions_t, locate_cells, &
                                       start_network
  use warmrain_host_terms, only: first_perturbation
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, rain_mass, rain_number
  use warmrain_precisions, only: narrow_sizes, widen_coefficients
  implicit none
  private
  public :: calibrated_coefficients, calibrated_single_coefficients, calibrated_parameters
  public :: find_collisions, find_fall, per_newborn

  type, public :: calibrated_t
    type(fitted_functions_t) :: fitted
    real(sp) :: per_threshold  !< 1/x* [kg-1]
    real(sp) :: per_newborn    !< 1/(newborn mass), or 0 if it differs among the cells [kg-1]
    logical :: breakup, has_speeds
  end type calibrated_t

contains

  pure subroutine calibrated_coefficients(scheme, n, cells, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(inout) :: k
    type(sizes_t) :: sizes
    type(coordinates_t), allocatable :: point

    call narrow_sizes(n, cells, sizes)
    call locate_cells(scheme%fitted, n, sizes, cells, point)
    if (cells%wants_collisions) call find_collisions(scheme, n, sizes, cells, point, k)
    if ((cells%wants_speeds .and. scheme%has_speeds) .or. cells%wants_evaporation) then
      call find_fall(scheme, n, cells, point, k)
    end if
  end subroutine calibrated_coefficients

  !> The coefficients of collisions in single precision, without breakup. The sizes come from
  !> `sizes`, and only the host's terms and only_rain are read from `cells`.
  pure subroutine calibrated_single_coefficients(scheme, n, sizes, cells, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(single_coefficients_t), intent(inout) :: k
    type(coordinates_t), allocatable :: point

    call locate_cells(scheme%fitted, n, sizes, cells, point)
    call find_single_collisions(scheme, n, sizes, cells, point, k)
  end subroutine calibrated_single_coefficients

  pure subroutine find_collisions(scheme, n, sizes, cells, point, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(inout) :: point
    type(coefficients_t), intent(inout) :: k
    type(single_coefficients_t) :: single

    if (cells%only_rain) single = single_coefficients_t(0, 0, 0, 0, 0, 0)
    call find_single_collisions(scheme, n, sizes, cells, point, single)
    call widen_coefficients(n, single, k)
    if (scheme%breakup) call p3_breakup(n, cells, k)
  end subroutine find_collisions

  pure subroutine find_single_collisions(scheme, n, sizes, cells, point, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(inout) :: point
    type(single_coefficients_t), intent(inout) :: k
    real(sp) :: self_collection(lanes), odds(lanes)

    call start_network(scheme%fitted, accretion, n, point)
    call exp_of_function(scheme%fitted, accretion, n, cells, point, k%accretion)
    call exp_of_function(scheme%fitted, rain_self_collection, n, cells, point, k%rain_loss)
    if (cells%only_rain) return
    call exp_of_function(scheme%fitted, autoconversion, n, cells, point, k%autoconversion)
    call exp_of_function(scheme%fitted, cloud_self_collection, n, cells, point, self_collection)
    if (scheme%per_newborn > 0 .and. .not. cells%host%given(first_perturbation)) then
      k%birth(:n) = k%autoconversion(:n)*scheme%per_newborn
    else
      call exp_of_function(scheme%fitted, newborn_logit, n, cells, point, odds)
      k%birth(:n) = k%autoconversion(:n)*per_newborn(scheme, odds(:n))
    end if
    ! Each new raindrop takes two droplets.
    k%cloud_loss(:n) = self_collection(:n) + 2*(k%birth(:n)*sizes%xc(:n))
  end subroutine find_single_collisions

  !> The fall speeds and the evaporation, as the cells want.
  pure subroutine find_fall(scheme, n, cells, point, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(inout) :: point
    type(coefficients_t), intent(inout) :: k
    real(sp), dimension(lanes) :: of_mass, ratio

    call start_network(scheme%fitted, rain_speed, n, point)
    if (cells%wants_speeds .and. scheme%has_speeds) then
      call exp_of_function(scheme%fitted, rain_speed, n, cells, point, of_mass)
      call exp_of_function(scheme%fitted, rain_sorting, n, cells, point, ratio)
      k%speed(:n, rain_mass) = of_mass(:n)
      k%speed(:n, rain_number) = of_mass(:n)/max(ratio(:n), 1.0_sp)
      call exp_of_function(scheme%fitted, cloud_speed, n, cells, point, of_mass)
      call exp_of_function(scheme%fitted, cloud_sorting, n, cells, point, ratio)
      k%speed(:n, cloud_mass) = of_mass(:n)
      k%speed(:n, cloud_number) = of_mass(:n)/max(ratio(:n), 1.0_sp)
    end if
    if (cells%wants_evaporation) then
      call exp_of_function(scheme%fitted, rain_evaporation, n, cells, point, of_mass)
      call exp_of_function(scheme%fitted, number_evaporation, n, cells, point, ratio)
      k%evaporation(:n, rain_mass) = of_mass(:n)
      k%evaporation(:n, rain_number) = of_mass(:n)*ratio(:n)
    end if
  end subroutine find_fall

  !> One over the mass of a new raindrop. As the odds, exp(newborn_logit), rise from zero to
  !> infinity, that mass falls from 2 x* to x*.
  elemental function per_newborn(scheme, odds) result(per_mass)
    type(calibrated_t), intent(in) :: scheme
    real(sp), intent(in) :: odds
    real(sp) :: per_mass  !< [kg-1]

    per_mass = scheme%per_threshold*(1 - 0.5_sp/(1 + odds))
  end function per_newborn

  !> Recovers the paper's parameters and kernels from the coefficients k.
  pure subroutine calibrated_parameters(scheme, n, cells, k, margin, kernel)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(in) :: k
    real(wp), intent(out) :: margin(lanes, 3)  !< 1/2 - mu_1n, 1/2 - mu_1m and 3/4 - mu_4nc
    real(wp), intent(out) :: kernel(lanes, 2)  !< Kcc/xc and Krr/xr [m3 kg-1 s-1]
    type(coordinates_t), allocatable :: point
    type(sizes_t) :: sizes
    real(sp) :: k_rr(lanes)

    call narrow_sizes(n, cells, sizes)
    call locate_cells(scheme%fitted, n, sizes, cells, point)
    call start_network(scheme%fitted, rain_kernel, n, point)
    call exp_of_function(scheme%fitted, rain_kernel, n, cells, point, k_rr)
    kernel(:n, 2) = k_rr(:n)
    kernel(:n, 1) = 2*(k%cloud_loss(:n) - k%birth(:n)*cells%xc(:n))
    margin(:n, 1) = min(2*(k%birth(:n)*cells%xc(:n))/kernel(:n, 1), 1.0_wp)
    margin(:n, 2) = k%autoconversion(:n)/kernel(:n, 1)
    margin(:n, 3) = (k%rain_loss(:n) - k%breakup(:n))/kernel(:n, 2)
  end subroutine calibrated_parameters
end module warmrain_calibrated
