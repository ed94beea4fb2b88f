!> The stochastic closure with parameters that depend on the cell's state, and its fall speeds.
!>
!> Four logarithms are fitted polynomials of ln(xc), ln(rain fraction) and ln(xr):
!>
!>     autoconversion         (1/2 - mu_1m) Kcc/xc
!>     accretion              Kcr/xr
!>     cloud self-collection  (1 + 2 mu_1n)/4 Kcc/xc
!>     rain self-collection   (3/4 - mu_4nc) Krr/xr
!>
!> Each is positive, and the newborn mass lies between x* and 2 x*, so the parameters always lie in
!> the region of validity. docs/calibration.md gives the reasons for this form.
module warmrain_calibrated
  use warmrain_breakup, only: relax_large_rain
  use warmrain_calibration, only: accretion, autoconversion, cloud_self_collection, cloud_sorting, &
                                  cloud_speed, max_functions, newborn_logit, rain_kernel, &
                                  rain_self_collection, rain_sorting, rain_speed
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t, single_coefficients_t, sizes_t
  use warmrain_fitted_functions, only: evaluate_function, fitted_functions_t, place_in_box, &
                                       place_rain, place_t
  use warmrain_host_terms, only: first_perturbation, last_perturbation
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, rain_mass, rain_number
  use warmrain_precisions, only: narrow_sizes, widen_coefficients
  use warmrain_rough_math, only: rough_exp_array
  use warmrain_thin_air, only: find_thinning, follow_density, thin_air_t
  implicit none
  private
  public :: calibrated_coefficients, calibrated_single_coefficients
  public :: calibrated_parameters, calibrated_places, per_newborn

  !> The jump process shifts these functions, by the three perturbations in this order.
  integer, parameter :: perturbed(first_perturbation:last_perturbation) = &
    [newborn_logit, autoconversion, rain_self_collection]

  !> Beyond the box, each function follows this power of xc below it, and this one above.
  real(sp), parameter :: power_below(max_functions) = [6, 0, 3, 0, 0, 0, 0, 0, 2, 0]/3.0_sp
  real(sp), parameter :: power_above(max_functions) = [3, 0, 3, 0, 0, 0, 0, 0, 2, 0]/3.0_sp
  !> Less autoconversion alone would delay the rain only logarithmically, so below the box the first
  !> rain also accretes more slowly, by this power of xc. It matches the bin solver at 4-5 um.
  real(sp), parameter :: early_slowing = 0.7_sp

  type, public :: calibrated_t
    type(fitted_functions_t) :: fitted, for_rain_alone
    type(thin_air_t), allocatable :: thin_air  !< if the scheme follows the density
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
    type(place_t) :: place
    type(single_coefficients_t) :: single

    call narrow_sizes(n, cells, sizes)
    call locate(scheme, n, sizes, cells, place)
    if (cells%wants_collisions) then
      if (cells%only_rain) single = single_coefficients_t(0, 0, 0, 0, 0, 0)
      call find_collisions(scheme, n, sizes, cells, place, single)
      call widen_coefficients(n, single, k)
      if (scheme%breakup) call relax_large_rain(n, cells, k)
    end if
    if (cells%wants_speeds .and. scheme%has_speeds) call find_speeds(scheme, n, cells, place, k)
  end subroutine calibrated_coefficients

  !> Without breakup. Of the cells, only the host's terms and only_rain are read.
  pure subroutine calibrated_single_coefficients(scheme, n, sizes, cells, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(single_coefficients_t), intent(inout) :: k
    type(place_t) :: place

    call locate(scheme, n, sizes, cells, place)
    call find_collisions(scheme, n, sizes, cells, place, k)
  end subroutine calibrated_single_coefficients

  pure subroutine locate(scheme, n, sizes, cells, place)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(place_t), intent(out) :: place

    if (cells%only_rain) then
      call place_rain(scheme%for_rain_alone, n, sizes, cells%host, place)
    else
      call place_in_box(scheme%fitted, n, sizes, cells%host, place)
    end if
    if (allocated(scheme%thin_air)) then
      call find_thinning(scheme%thin_air, n, cells%host, place%thinning)
    end if
  end subroutine locate

  pure subroutine find_collisions(scheme, n, sizes, cells, place, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(place_t), intent(in) :: place
    type(single_coefficients_t), intent(inout) :: k
    real(sp) :: self_collection(lanes), odds(lanes)

    call exp_of_function(scheme, accretion, n, cells, place, k%accretion)
    call exp_of_function(scheme, rain_self_collection, n, cells, place, k%rain_loss)
    if (cells%only_rain) return
    call exp_of_function(scheme, autoconversion, n, cells, place, k%autoconversion)
    call exp_of_function(scheme, cloud_self_collection, n, cells, place, self_collection)
    if (scheme%per_newborn > 0 .and. .not. cells%host%given(first_perturbation)) then
      k%birth(:n) = k%autoconversion(:n)*scheme%per_newborn
    else
      call exp_of_function(scheme, newborn_logit, n, cells, place, odds)
      k%birth(:n) = k%autoconversion(:n)*per_newborn(scheme, odds(:n))
    end if
    k%cloud_loss(:n) = self_collection(:n) + 2*(k%birth(:n)*sizes%xc(:n))
  end subroutine find_collisions

  pure subroutine find_speeds(scheme, n, cells, place, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(place_t), intent(in) :: place
    type(coefficients_t), intent(inout) :: k
    real(sp), dimension(lanes) :: of_rain, rain_sorted, of_cloud, cloud_sorted
    integer :: i

    call exp_of_function(scheme, rain_speed, n, cells, place, of_rain)
    call exp_of_function(scheme, rain_sorting, n, cells, place, rain_sorted)
    call exp_of_function(scheme, cloud_speed, n, cells, place, of_cloud)
    call exp_of_function(scheme, cloud_sorting, n, cells, place, cloud_sorted)
    do i = 1, n
      k%speed(i, rain_mass) = of_rain(i)
      k%speed(i, rain_number) = of_rain(i)/max(rain_sorted(i), 1.0_sp)
      k%speed(i, cloud_mass) = of_cloud(i)
      k%speed(i, cloud_number) = of_cloud(i)/max(cloud_sorted(i), 1.0_sp)
    end do
  end subroutine find_speeds

  !> x*/(newborn mass) rises from 1/2 to 1 with the logit, whose exponential is the odds.
  elemental function per_newborn(scheme, odds) result(per_mass)
    type(calibrated_t), intent(in) :: scheme
    real(sp), intent(in) :: odds
    real(sp) :: per_mass  !< [kg-1]

    per_mass = scheme%per_threshold*(1 - 0.5_sp/(1 + odds))
  end function per_newborn

  pure subroutine exp_of_function(scheme, f, n, cells, place, values)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: f, n
    type(cells_t), intent(in) :: cells
    type(place_t), intent(in) :: place
    real(sp), intent(out) :: values(n)
    real(sp) :: y(lanes)
    integer :: t

    associate (beyond => place%beyond(:n), v => place%v(:n))
      if (cells%only_rain) then
        call evaluate_function(scheme%for_rain_alone, f, n, place, y)
      else
        call evaluate_function(scheme%fitted, f, n, place, y)
        if (power_above(f) > 0) then
          y(:n) = y(:n) + min(power_below(f)*beyond, power_above(f)*beyond)
        else if (f == accretion) then
          y(:n) = y(:n) + (0.25_sp*early_slowing)*min(beyond, 0.0_sp)*((1 - v)*(1 - v))
        end if
      end if
    end associate
    if (allocated(scheme%thin_air)) then
      call follow_density(scheme%thin_air, f, n, place%w, place%thinning, y)
    end if
    if (cells%host%given(first_perturbation)) then
      do t = first_perturbation, last_perturbation
        if (perturbed(t) == f) y(:n) = y(:n) + real(cells%host%term(:n, t), sp)
      end do
    end if
    call rough_exp_array(n, y, values)
  end subroutine exp_of_function

  !> The parameters' distances from their bounds, and Kcc/xc and Krr/xr, for given coefficients.
  pure subroutine calibrated_parameters(scheme, n, cells, k, margin, kernel)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(in) :: k
    real(wp), intent(out) :: margin(lanes, 3), kernel(lanes, 2)
    type(place_t) :: place
    type(sizes_t) :: sizes
    real(sp) :: k_rr(lanes)

    call narrow_sizes(n, cells, sizes)
    call locate(scheme, n, sizes, cells, place)
    call exp_of_function(scheme, rain_kernel, n, cells, place, k_rr)
    kernel(:n, 2) = k_rr(:n)
    kernel(:n, 1) = 2*(k%cloud_loss(:n) - k%birth(:n)*cells%xc(:n))
    margin(:n, 1) = min(2*(k%birth(:n)*cells%xc(:n))/kernel(:n, 1), 1.0_wp)
    margin(:n, 2) = k%autoconversion(:n)/kernel(:n, 1)
    margin(:n, 3) = (k%rain_loss(:n) - k%breakup(:n))/kernel(:n, 2)
  end subroutine calibrated_parameters

  pure subroutine calibrated_places(scheme, n, cells, x)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    real(wp), intent(out) :: x(:, :)  !< (cell, u v w beyond)
    type(place_t) :: place
    type(sizes_t) :: sizes

    call narrow_sizes(n, cells, sizes)
    call locate(scheme, n, sizes, cells, place)
    x = reshape(real([place%u(:n), place%v(:n), place%w(:n), place%beyond(:n)], wp), [n, 4])
  end subroutine calibrated_places
end module warmrain_calibrated
