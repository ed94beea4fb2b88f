!> A calibration's functions of a cell's state, ready to evaluate over a block.
!>
!> warmrain_calibration lists them. One network gives those of collisions, and another those of the
!> fall. Files of versions 1 and 2 hold polynomials in their place. The fit is good to about a per
!> cent, so it is evaluated in single precision in every build.
module warmrain_fitted_functions
  use warmrain_calibration, only: accretion, autoconversion, calibration_t, cloud_self_collection, &
                                  cloud_speed, function_count, newborn_logit, of_collisions, &
                                  of_fall, rain_self_collection, rain_sorting, rain_speed, &
                                  tail_speed, zr_speed
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: sizes_t
  use warmrain_constants, only: drop_mass
  use warmrain_coordinates, only: axes_t, coordinates_t, find_network_inputs, init_axes, show_rain
  use warmrain_fall_speed, only: fall_speed
  use warmrain_host_terms, only: first_perturbation, last_perturbation
  use warmrain_kinds, only: dp, sp
  use warmrain_network, only: find_hidden_units, find_output, network_t
  use warmrain_polynomial_functions, only: evaluate_polynomials, find_polynomial_coordinates, &
                                           init_polynomials, polynomials_t, without_cloud
  use warmrain_rough_math, only: rough_exp_array
  use warmrain_thin_air, only: find_log_density_ratio, follow_density, init_thin_air, thin_air_t
  implicit none
  private
  public :: init_fitted_functions, locate_cells, start_network, exp_of_function

  !> The jump process shifts these functions, by the three perturbations in this order.
  integer, parameter :: perturbed(first_perturbation:last_perturbation) = &
    [newborn_logit, autoconversion, rain_self_collection]
  !> Less autoconversion alone would delay the rain only logarithmically. So below the domain of u,
  !> accretion also falls as this power of xc while there is little rain. The value matches the bin
  !> solver for droplets of 4 to 5 um.
  real(sp), parameter :: early_accretion_power = 0.7_sp
  real(sp), parameter :: no_ceiling = 1000
  real(dp), parameter :: fastest_radius = 3.0e-3_dp  !< no drop falls faster than this one [m]
  !> Sorting narrows the rain's spectrum, and so ends. Four moments cannot show that, and the mean
  !> radius r would grow without bound at a front. So their sorting is at most this over r [m].
  real(dp), parameter :: sorted_radius = 0.7e-3_dp

  type, public :: fitted_functions_t
    type(axes_t) :: axes
    type(network_t), allocatable :: network(:)
    integer :: in_network(function_count), output(function_count)  !< where each function is
    type(polynomials_t) :: polynomials, for_rain_alone  !< if there are no networks
    type(thin_air_t), allocatable :: thin_air  !< if the scheme follows the density
    !> For droplets outside the domain of u, each quantity goes on as these powers of their mass.
    real(sp), dimension(function_count) :: power_below = 0, power_above = 0
    real(sp) :: ceiling(function_count) = no_ceiling  !< of the networks' speeds
    logical :: limits_sorting
    real(sp) :: sorted_w     !< the coordinate w of sorted_radius
  end type fitted_functions_t

contains

  pure subroutine init_fitted_functions(fitted, calibration, scheme_nu, scheme_dissipation, &
                                        follows_density)
    type(fitted_functions_t), intent(out) :: fitted
    type(calibration_t), intent(in) :: calibration
    real(dp), intent(in) :: scheme_nu, scheme_dissipation
    logical, intent(in) :: follows_density
    integer, parameter :: of_droplets(*) = [autoconversion, cloud_self_collection, cloud_speed, &
                                            tail_speed]
    integer :: i

    call init_axes(fitted%axes, calibration, scheme_nu, scheme_dissipation)
    if (allocated(calibration%network)) then
      allocate (fitted%network, source=calibration%network)
    else
      call init_polynomials(fitted%polynomials, calibration, fitted%axes, scheme_nu)
      call init_polynomials(fitted%for_rain_alone, without_cloud(calibration), fitted%axes, &
                            scheme_nu)
    end if
    fitted%in_network(of_collisions) = 1
    fitted%in_network(of_fall) = 2
    fitted%output(of_collisions) = [(i, i=1, size(of_collisions))]
    fitted%output(of_fall) = [(i, i=1, size(of_fall))]
    fitted%power_below(of_droplets) = [6, 3, 2, 2]/3.0_sp
    fitted%power_above(of_droplets) = [3, 3, 2, 2]/3.0_sp
    ! Autoconversion takes from the tail, whose share of the water goes as xt**3. A power of 4 lets
    ! the tail's relative loss fall as xt, like its relative gain.
    if (fitted%axes%has_third_moments) fitted%power_below(autoconversion) = 4
    fitted%ceiling([rain_speed, zr_speed]) = &
      real(log(fall_speed(fastest_radius, calibration%air)), sp)
    fitted%ceiling([cloud_speed, tail_speed]) = &
      real(log(fall_speed(calibration%threshold_radius, calibration%air)), sp)
    fitted%limits_sorting = allocated(fitted%network) .and. .not. fitted%axes%has_third_moments
    fitted%sorted_w = (real(log(drop_mass(sorted_radius)), sp) - fitted%axes%centre(3)) &
                      *fitted%axes%per_half_width(3)
    if (.not. follows_density) return
    allocate (fitted%thin_air)
    call init_thin_air(fitted%thin_air, calibration)
  end subroutine init_fitted_functions

  !> The sizes come from `sizes`. Only the host's terms, only_rain and any third moments are read
  !> from `cells`.
  pure subroutine locate_cells(fitted, n, sizes, cells, point)
    type(fitted_functions_t), intent(in) :: fitted
    integer, intent(in) :: n
    type(sizes_t), intent(in) :: sizes
    type(cells_t), intent(in) :: cells
    type(coordinates_t), allocatable, intent(out) :: point  !< too large for a small stack

    allocate (point)
    if (allocated(fitted%network)) then
      call find_network_inputs(fitted%axes, n, sizes, cells, point)
    else
      call find_polynomial_coordinates(fitted%axes, n, sizes, cells, point)
    end if
    if (allocated(fitted%thin_air)) then
      call find_log_density_ratio(fitted%thin_air, n, cells%host, point%log_density_ratio)
    end if
  end subroutine locate_cells

  !> Evaluates the hidden layers of the network that gives function f. They serve all its functions,
  !> until the other network is started.
  pure subroutine start_network(fitted, f, n, point)
    type(fitted_functions_t), intent(in) :: fitted
    integer, intent(in) :: f, n
    type(coordinates_t), intent(inout) :: point

    if (.not. allocated(fitted%network)) return
    call show_rain(n, fitted%in_network(f) == fitted%in_network(autoconversion), point)
    call find_hidden_units(fitted%network(fitted%in_network(f)), n, fitted%axes%inputs, &
                           point%input, point%terms)
  end subroutine start_network

  !> The quantity whose logarithm is function f. It includes the continuation beyond the domain, the
  !> air's density, and any perturbation from the jump process.
  pure subroutine exp_of_function(fitted, f, n, cells, point, values)
    type(fitted_functions_t), intent(in) :: fitted
    integer, intent(in) :: f, n
    type(cells_t), intent(in) :: cells
    type(coordinates_t), intent(in) :: point
    real(sp), intent(out) :: values(n)
    real(sp) :: y(lanes)
    integer :: t

    if (allocated(fitted%network)) then
      call find_output(fitted%network(fitted%in_network(f)), fitted%output(f), n, point%terms, y)
      if (fitted%ceiling(f) < no_ceiling) y(:n) = min(y(:n), fitted%ceiling(f))
    else if (cells%only_rain) then
      call evaluate_polynomials(fitted%for_rain_alone, f, n, point, y)
    else
      call evaluate_polynomials(fitted%polynomials, f, n, point, y)
    end if
    if (.not. cells%only_rain) then
      associate (beyond => point%beyond(:n), v => point%v(:n))
        if (fitted%power_above(f) > 0) then
          y(:n) = y(:n) + min(fitted%power_below(f)*beyond, fitted%power_above(f)*beyond)
        else if (f == accretion) then
          ! The weight (1 - v)**2/4 is 1 without rain, and 0 when all the water is rain.
          y(:n) = y(:n) + (0.25_sp*early_accretion_power)*min(beyond, 0.0_sp)*((1 - v)*(1 - v))
        end if
      end associate
    end if
    if (allocated(fitted%thin_air)) then
      call follow_density(fitted%thin_air, f, n, point%w, point%log_density_ratio, y)
    end if
    if (f == rain_sorting .and. fitted%limits_sorting) then
      y(:n) = min(y(:n), (fitted%sorted_w - point%w(:n))*(1/(3*fitted%axes%per_half_width(3))))
    end if
    if (cells%host%given(first_perturbation)) then
      do t = first_perturbation, last_perturbation
        if (perturbed(t) == f) y(:n) = y(:n) + real(cells%host%term(:n, t), sp)
      end do
    end if
    call rough_exp_array(n, y, values)
  end subroutine exp_of_function
end module warmrain_fitted_functions
