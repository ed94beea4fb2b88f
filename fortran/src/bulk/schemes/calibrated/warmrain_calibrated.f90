!> The stochastic closure with parameters that depend on the cell's state, and its fall speeds.
!>
!> Ten functions are fitted to the bin solver. They are polynomials in three coordinates, each
!> scaled to run from -1 to 1 across the calibration's domain:
!>
!>     u  from ln[xc (nu + nu_offset)/(nu + 1)], a mass in the tail of the droplets' spectrum
!>     v  from ln(rain fraction + trace_rain)
!>     w  from ln(xr)
!>
!> Each function is the logarithm of one of these:
!>
!>     autoconversion              (1/2 - mu_1m) Kcc/xc    [m3 kg-1 s-1], like the next four
!>     accretion                   Kcr/xr
!>     cloud_self_collection       (1 + 2 mu_1n)/4 Kcc/xc
!>     rain_self_collection        (3/4 - mu_4nc) Krr/xr
!>     rain_kernel                 Krr/xr, which serves only to report mu_4nc
!>     newborn_logit               the odds that set a new raindrop's mass; see per_newborn
!>     rain_speed, cloud_speed     the fall speed of mass [m s-1]
!>     rain_sorting, cloud_sorting the fall speed of mass divided by that of number
!>
!> Each is positive, and the newborn mass lies between x* and 2 x*, so the parameters always lie in
!> the region of validity. docs/calibration.md gives the reasons for this form.
module warmrain_calibrated
  use warmrain_breakup, only: p3_breakup
  use warmrain_calibration, only: accretion, autoconversion, cloud_self_collection, cloud_sorting, &
                                  cloud_speed, max_functions, newborn_logit, rain_kernel, &
                                  rain_self_collection, rain_sorting, rain_speed
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t, single_coefficients_t, sizes_t
  use warmrain_fitted_functions, only: coordinates_t, evaluate_function, find_coordinates, &
                                       find_rain_coordinates, fitted_functions_t
  use warmrain_host_terms, only: first_perturbation, last_perturbation
  use warmrain_kinds, only: sp, wp
  use warmrain_moments, only: cloud_mass, cloud_number, rain_mass, rain_number
  use warmrain_precisions, only: narrow_sizes, widen_coefficients
  use warmrain_rough_math, only: rough_exp_array
  use warmrain_thin_air, only: find_log_density_ratio, follow_density, thin_air_t
  implicit none
  private
  public :: calibrated_coefficients, calibrated_single_coefficients
  public :: calibrated_parameters, calibrated_coordinates, per_newborn

  !> The jump process shifts these functions, by the three perturbations in this order.
  integer, parameter :: perturbed(first_perturbation:last_perturbation) = &
    [newborn_logit, autoconversion, rain_self_collection]

  !> For droplets outside the domain of u, each quantity goes on as a power of xc. These are the
  !> powers below and above the domain, in the order of the functions. Autoconversion goes as xc**2
  !> below and as xc above, the droplets' self-collection as xc, and their speed as xc**(2/3).
  real(sp), parameter :: power_below(max_functions) = [6, 0, 3, 0, 0, 0, 0, 0, 2, 0]/3.0_sp
  real(sp), parameter :: power_above(max_functions) = [3, 0, 3, 0, 0, 0, 0, 0, 2, 0]/3.0_sp
  !> Less autoconversion alone would delay the rain only logarithmically. So below the domain of u,
  !> accretion also falls as this power of xc while there is little rain. The value matches the bin
  !> solver for droplets of 4 to 5 um.
  real(sp), parameter :: early_accretion_power = 0.7_sp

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
    type(coordinates_t) :: point
    type(single_coefficients_t) :: single

    call narrow_sizes(n, cells, sizes)
    call locate_cells(scheme, n, sizes, cells, point)
    if (cells%wants_collisions) then
      if (cells%only_rain) single = single_coefficients_t(0, 0, 0, 0, 0, 0)
      call find_collisions(scheme, n, sizes, cells, point, single)
      call widen_coefficients(n, single, k)
      if (scheme%breakup) call p3_breakup(n, cells, k)
    end if
    if (cells%wants_speeds .and. scheme%has_speeds) call find_speeds(scheme, n, cells, point, k)
  end subroutine calibrated_coefficients

  !> The coefficients of collisions in single precision, without breakup. The sizes come from
  !> `sizes`, and only the host's terms and only_rain are read from `cells`.
  pure subroutine calibrated_single_coefficients(scheme, n, sizes, cells, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(single_coefficients_t), intent(inout) :: k
    type(coordinates_t) :: point

    call locate_cells(scheme, n, sizes, cells, point)
    call find_collisions(scheme, n, sizes, cells, point, k)
  end subroutine calibrated_single_coefficients

  pure subroutine locate_cells(scheme, n, sizes, cells, point)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(out) :: point

    if (cells%only_rain) then
      call find_rain_coordinates(scheme%for_rain_alone, n, sizes, cells%host, point)
    else
      call find_coordinates(scheme%fitted, n, sizes, cells%host, point)
    end if
    if (allocated(scheme%thin_air)) then
      call find_log_density_ratio(scheme%thin_air, n, cells%host, point%log_density_ratio)
    end if
  end subroutine locate_cells

  pure subroutine find_collisions(scheme, n, sizes, cells, point, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(in) :: point
    type(single_coefficients_t), intent(inout) :: k
    real(sp) :: self_collection(lanes), odds(lanes)

    call exp_of_function(scheme, accretion, n, cells, point, k%accretion)
    call exp_of_function(scheme, rain_self_collection, n, cells, point, k%rain_loss)
    if (cells%only_rain) return
    call exp_of_function(scheme, autoconversion, n, cells, point, k%autoconversion)
    call exp_of_function(scheme, cloud_self_collection, n, cells, point, self_collection)
    if (scheme%per_newborn > 0 .and. .not. cells%host%given(first_perturbation)) then
      k%birth(:n) = k%autoconversion(:n)*scheme%per_newborn
    else
      call exp_of_function(scheme, newborn_logit, n, cells, point, odds)
      k%birth(:n) = k%autoconversion(:n)*per_newborn(scheme, odds(:n))
    end if
    ! Each new raindrop takes two droplets.
    k%cloud_loss(:n) = self_collection(:n) + 2*(k%birth(:n)*sizes%xc(:n))
  end subroutine find_collisions

  pure subroutine find_speeds(scheme, n, cells, point, k)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(in) :: point
    type(coefficients_t), intent(inout) :: k
    real(sp), dimension(lanes) :: rain_mass_speed, rain_ratio, cloud_mass_speed, cloud_ratio
    integer :: i

    call exp_of_function(scheme, rain_speed, n, cells, point, rain_mass_speed)
    call exp_of_function(scheme, rain_sorting, n, cells, point, rain_ratio)
    call exp_of_function(scheme, cloud_speed, n, cells, point, cloud_mass_speed)
    call exp_of_function(scheme, cloud_sorting, n, cells, point, cloud_ratio)
    do i = 1, n
      k%speed(i, rain_mass) = rain_mass_speed(i)
      k%speed(i, rain_number) = rain_mass_speed(i)/max(rain_ratio(i), 1.0_sp)
      k%speed(i, cloud_mass) = cloud_mass_speed(i)
      k%speed(i, cloud_number) = cloud_mass_speed(i)/max(cloud_ratio(i), 1.0_sp)
    end do
  end subroutine find_speeds

  !> One over the mass of a new raindrop. As the odds, exp(newborn_logit), rise from zero to
  !> infinity, that mass falls from 2 x* to x*.
  elemental function per_newborn(scheme, odds) result(per_mass)
    type(calibrated_t), intent(in) :: scheme
    real(sp), intent(in) :: odds
    real(sp) :: per_mass  !< [kg-1]

    per_mass = scheme%per_threshold*(1 - 0.5_sp/(1 + odds))
  end function per_newborn

  !> The quantity whose logarithm is function f. It includes the continuation beyond the domain, the
  !> air's density, and any perturbation from the jump process.
  pure subroutine exp_of_function(scheme, f, n, cells, point, values)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: f, n
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(in) :: point
    real(sp), intent(out) :: values(n)
    real(sp) :: y(lanes)
    integer :: t

    associate (beyond => point%beyond(:n), v => point%v(:n))
      if (cells%only_rain) then
        call evaluate_function(scheme%for_rain_alone, f, n, point, y)
      else
        call evaluate_function(scheme%fitted, f, n, point, y)
        if (power_above(f) > 0) then
          y(:n) = y(:n) + min(power_below(f)*beyond, power_above(f)*beyond)
        else if (f == accretion) then
          ! The weight (1 - v)**2/4 is 1 without rain, and 0 when all the water is rain.
          y(:n) = y(:n) + (0.25_sp*early_accretion_power)*min(beyond, 0.0_sp)*((1 - v)*(1 - v))
        end if
      end if
    end associate
    if (allocated(scheme%thin_air)) then
      call follow_density(scheme%thin_air, f, n, point%w, point%log_density_ratio, y)
    end if
    if (cells%host%given(first_perturbation)) then
      do t = first_perturbation, last_perturbation
        if (perturbed(t) == f) y(:n) = y(:n) + real(cells%host%term(:n, t), sp)
      end do
    end if
    call rough_exp_array(n, y, values)
  end subroutine exp_of_function

  !> Recovers the paper's parameters and kernels from the coefficients k.
  pure subroutine calibrated_parameters(scheme, n, cells, k, margin, kernel)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    type(coefficients_t), intent(in) :: k
    real(wp), intent(out) :: margin(lanes, 3)  !< 1/2 - mu_1n, 1/2 - mu_1m and 3/4 - mu_4nc
    real(wp), intent(out) :: kernel(lanes, 2)  !< Kcc/xc and Krr/xr [m3 kg-1 s-1]
    type(coordinates_t) :: point
    type(sizes_t) :: sizes
    real(sp) :: k_rr(lanes)

    call narrow_sizes(n, cells, sizes)
    call locate_cells(scheme, n, sizes, cells, point)
    call exp_of_function(scheme, rain_kernel, n, cells, point, k_rr)
    kernel(:n, 2) = k_rr(:n)
    kernel(:n, 1) = 2*(k%cloud_loss(:n) - k%birth(:n)*cells%xc(:n))
    margin(:n, 1) = min(2*(k%birth(:n)*cells%xc(:n))/kernel(:n, 1), 1.0_wp)
    margin(:n, 2) = k%autoconversion(:n)/kernel(:n, 1)
    margin(:n, 3) = (k%rain_loss(:n) - k%breakup(:n))/kernel(:n, 2)
  end subroutine calibrated_parameters

  !> The cells' coordinates, which the fit needs.
  pure subroutine calibrated_coordinates(scheme, n, cells, x)
    type(calibrated_t), intent(in) :: scheme
    integer, intent(in) :: n
    type(cells_t), intent(in) :: cells
    real(wp), intent(out) :: x(:, :)  !< for each cell: u, v, w and `beyond` of coordinates_t
    type(coordinates_t) :: point
    type(sizes_t) :: sizes

    call narrow_sizes(n, cells, sizes)
    call locate_cells(scheme, n, sizes, cells, point)
    x = reshape(real([point%u(:n), point%v(:n), point%w(:n), point%beyond(:n)], wp), [n, 4])
  end subroutine calibrated_coordinates
end module warmrain_calibrated
