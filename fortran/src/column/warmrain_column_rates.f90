!> What a scheme gives the column solver: its moments and processes, and their rates in each layer.
module warmrain_column_rates
  use warmrain_cells, only: cells_t, lanes, no_water
  use warmrain_coefficients, only: coefficients_t
  use warmrain_column_cover, only: add_settled_droplets, diagnose_precipitation_fraction, &
                                   find_cloud_cover, find_rain_cover
  use warmrain_column_fall, only: find_fall_rates, find_third_fall_rate, move_to_faces
  use warmrain_column_solver, only: rates_t, system_t
  use warmrain_host_terms, only: cloud_fraction, density, precipitation_fraction, temperature, &
                                 term_count, thickness
  use warmrain_kinds, only: wp
  use warmrain_layers, only: layers_t
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, cloud_tail, &
                              evaporated_mass, moment_count, rain_mass, rain_number, &
                              rain_reflectivity
  use warmrain_processes, only: all_processes, collision, evaporation, evaporation_mass, &
                                evaporation_rain_number, evaporation_zr, processes
  use warmrain_rain_evaporation, only: evaporation_rates
  use warmrain_rate_equations, only: evaluate_block, specific_rates
  use warmrain_schemes, only: scheme_t
  use warmrain_third_moments, only: largest_drop, most_tail_share
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: system_of, start_surroundings, find_column_rates

  !> Cloud becomes rain, and rain becomes vapour, so they are swept in that order.
  integer, parameter :: sweep_order(evaporated_mass) = &
    [cloud_number, cloud_mass, cloud_tail, rain_number, rain_mass, rain_reflectivity, &
     evaporated_mass]

  !> What the rates of a list of layers depend on, beside the moments.
  type, public :: surroundings_t
    type(cells_t) :: cells  !< a block of layers at a time, as the scheme sees it
    type(coefficients_t) :: k
    real(wp), allocatable :: term(:, :)  !< (layer, term); set only for the host's terms that vary
    logical :: has_partial_cloud  !< the host gave either fraction
    !> These follow from the moments whose rates were found last. See warmrain_column_cover.
    real(wp), allocatable :: cloud_cover(:), rain_cover(:)
    real(wp), allocatable :: nc(:)  !< as the scheme sees it; see add_settled_droplets [kg-1]
    real(wp), allocatable :: cloud_water(:)  !< within the cloud [kg m-3]
    logical :: evaporates  !< the host gave the air's temperature, pressure and humidity
    real(wp), allocatable :: capacity(:)  !< of the air, for more water [kg kg-1]
  end type surroundings_t

contains

  !> Which moments change in a call, and which processes act.
  pure function system_of(traits, collides, evaporates, inflow) result(system)
    type(traits_t), intent(in) :: traits
    logical, intent(in) :: collides, evaporates
    real(wp), intent(in), optional :: inflow(:)  !< of each of the scheme's moments
    type(system_t) :: system
    logical :: changes(evaporated_mass), acts(all_processes)
    integer :: p

    changes = [[(p <= traits%moments, p=1, moment_count)], evaporates]
    if (traits%fixed_droplet_number) changes(cloud_number) = .false.
    acts = (collides .and. processes%cause == collision) &
           .or. (evaporates .and. processes%cause == evaporation)
    acts = acts .and. traits%has_process .and. changes(processes%source)
    allocate (system%moments, source=pack(sweep_order, changes(sweep_order)))
    allocate (system%falls, source=[(p /= evaporated_mass, p=1, evaporated_mass)])
    allocate (system%table, source=processes)
    allocate (system%processes, source=pack([(p, p=1, all_processes)], acts))
    allocate (system%inflow(moment_count), source=0.0_wp)
    if (present(inflow)) system%inflow(:size(inflow)) = inflow
  end function system_of

  pure subroutine start_surroundings(traits, cells, collides, most_layers, around)
    type(traits_t), intent(in) :: traits
    type(cells_t), intent(in) :: cells  !< of an empty batch, with the terms that do not vary
    logical, intent(in) :: collides
    integer, intent(in) :: most_layers
    type(surroundings_t), intent(inout) :: around
    integer :: n, t

    n = min(most_layers, lanes)
    associate (host => around%cells%host)
      host%given = cells%host%given
      host%varies = cells%host%varies
      host%term(:n, :) = cells%host%term(:n, :)
      host%in_cloud(:n) = cells%host%in_cloud(:n)
      host%rain_dilution(:n) = 1
      around%has_partial_cloud = host%given(cloud_fraction) .or. host%given(precipitation_fraction)
      around%evaporates = host%given(temperature)
    end associate
    around%cells%wants_collisions = collides
    around%cells%wants_speeds = .true.
    around%cells%wants_evaporation = around%evaporates .and. traits%has_fitted_evaporation
    around%cells%only_rain = .false.
    around%k%breakup(:n) = 0
    allocate (around%term(most_layers, term_count), around%cloud_water(most_layers))
    if (around%evaporates) allocate (around%capacity(most_layers))
    if (.not. around%has_partial_cloud) return
    allocate (around%cloud_cover(most_layers), around%rain_cover(most_layers), &
              around%nc(most_layers))
    do t = cloud_fraction, precipitation_fraction
      around%term(:, t) = cells%host%term(1, t)
    end do
  end subroutine start_surroundings

  !> The rate of each process, and of each moment's fall through the lower face, in every layer.
  pure subroutine find_column_rates(scheme, traits, system, layers, y, around, rates, work)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    type(system_t), intent(in) :: system
    type(layers_t), intent(in) :: layers
    real(wp), intent(in), contiguous :: y(:, :)  !< (layer, moment)
    type(surroundings_t), intent(inout) :: around
    type(rates_t), intent(inout) :: rates
    real(wp), intent(inout), contiguous :: work(:, :)  !< for move_to_faces
    integer :: first, c, i, m

    if (around%has_partial_cloud) then
      do c = 1, layers%columns
        call find_covers(traits, layers, layers%top(c), layers%bottom(c), y, around)
      end do
    end if
    do first = 1, layers%count, lanes
      call find_block_rates(scheme, traits, layers, first, min(first + lanes - 1, layers%count), &
                            y, around, rates)
    end do
    do i = 1, size(system%moments)
      m = system%moments(i)
      if (.not. system%falls(m)) cycle
      call move_to_faces(layers, system%inflow(m), y(:, m), rates%fall(:, m), work)
    end do
  end subroutine find_column_rates

  !> For the column whose layers run from `top` to `bottom`.
  pure subroutine find_covers(traits, layers, top, bottom, y, around)
    type(traits_t), intent(in) :: traits
    type(layers_t), intent(in) :: layers
    integer, intent(in) :: top, bottom
    real(wp), intent(in), contiguous :: y(:, :)
    type(surroundings_t), intent(inout) :: around

    associate (n => bottom - top + 1, per_thickness => layers%per_thickness(top:bottom), &
               qc => y(top:bottom, cloud_mass), qr => y(top:bottom, rain_mass), &
               fraction => around%term(top:bottom, cloud_fraction), &
               cloud => around%cloud_cover(top:bottom), rain => around%rain_cover(top:bottom), &
               nc => around%nc(top:bottom))
      call find_cloud_cover(n, fraction, per_thickness, qc, cloud)
      nc = y(top:bottom, cloud_number)
      if (traits%fixed_droplet_number) call add_settled_droplets(n, fraction, cloud, nc)
      if (around%cells%host%given(precipitation_fraction)) then
        rain = max(around%term(top:bottom, precipitation_fraction), &
                   merge(fraction, 0.0_wp, qc > no_water))
      else
        call diagnose_precipitation_fraction(n, cloud, qc, qr, rain)
      end if
      call find_rain_cover(n, cloud, per_thickness, qc, qr, rain)
    end associate
  end subroutine find_covers

  !> Asks the scheme for the layers from `first` to `last`, which fill at most one block.
  pure subroutine find_block_rates(scheme, traits, layers, first, last, y, around, rates)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    type(layers_t), intent(in) :: layers
    integer, intent(in) :: first, last
    real(wp), intent(in), contiguous :: y(:, :)
    type(surroundings_t), intent(inout) :: around
    type(rates_t), intent(inout) :: rates
    integer :: n, t

    n = last - first + 1
    associate (cells => around%cells, host => around%cells%host, k => around%k, &
               qc => y(first:last, cloud_mass), qr => y(first:last, rain_mass), &
               limits => traits%limits)
      do t = 1, term_count
        if (host%varies(t) .and. t /= thickness) host%term(:n, t) = around%term(first:last, t)
      end do
      if (around%has_partial_cloud) then
        host%in_cloud(:n) = host%term(:n, density)/around%cloud_cover(first:last)
        host%rain_dilution(:n) = around%cloud_cover(first:last)/around%rain_cover(first:last)
        call evaluate(around%nc(first:), cells, k)
      else
        if (host%varies(density)) host%in_cloud(:n) = host%term(:n, density)
        call evaluate(y(first:, cloud_number), cells, k)
      end if
      call find_fall_rates(n, layers%per_thickness(first:), qc, limits%min_water, cells%xc, &
                           limits%min_cloud, limits%max_cloud, k%speed(:, cloud_number), &
                           k%speed(:, cloud_mass), rates%fall(first:, cloud_number), &
                           rates%fall(first:, cloud_mass))
      call find_fall_rates(n, layers%per_thickness(first:), qr, limits%min_water, cells%xr, &
                           limits%min_rain, limits%max_rain, k%speed(:, rain_number), &
                           k%speed(:, rain_mass), rates%fall(first:, rain_number), &
                           rates%fall(first:, rain_mass))
      if (traits%moments > basic_moments) then
        call find_third_fall_rate(n, rates%fall(first:, cloud_mass), cells%tail_share(:n) &
                                  /most_tail_share(cells%xc(:n), limits%threshold), &
                                  k%speed(:, cloud_tail), k%speed(:, cloud_mass), &
                                  rates%fall(first:, cloud_tail))
        call find_third_fall_rate(n, rates%fall(first:, rain_mass), &
                                  cells%xz(:n)/max(cells%xr(:n), largest_drop), &
                                  k%speed(:, rain_reflectivity), k%speed(:, rain_mass), &
                                  rates%fall(first:, rain_reflectivity))
      end if
      if (around%evaporates) call find_block_evaporation(scheme, traits, first, last, y, around, &
        rates)
      if (.not. cells%wants_collisions) return
      call specific_rates(traits, n, k, cells, size(rates%process, 1), rates%process(first, 1))
      around%cloud_water(first:last) = cells%cloud_water(:n)
    end associate
  contains
    pure subroutine evaluate(nc, cells, k)
      real(wp), intent(in) :: nc(n)
      type(cells_t), intent(inout) :: cells
      type(coefficients_t), intent(inout) :: k

      associate (nr => y(first:last, rain_number), qc => y(first:last, cloud_mass), &
                 qr => y(first:last, rain_mass))
        if (traits%moments == basic_moments) then
          call evaluate_block(scheme, traits, n, nc, nr, qc, qr, cells, k)
        else
          call evaluate_block(scheme, traits, n, nc, nr, qc, qr, cells, k, y(first:, cloud_tail), &
                              y(first:, rain_reflectivity))
        end if
      end associate
    end subroutine evaluate
  end subroutine find_block_rates

  !> For the block that was evaluated last. A trace that is too small to fall does not evaporate
  !> either, for it would dwindle into subnormal numbers, which are slow.
  pure subroutine find_block_evaporation(scheme, traits, first, last, y, around, rates)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: first, last
    real(wp), intent(in), contiguous :: y(:, :)
    type(surroundings_t), intent(inout) :: around
    type(rates_t), intent(inout) :: rates
    real(wp), dimension(lanes) :: rain_cover, of_mass, of_number, of_zr
    real(wp) :: is_rain(lanes)  ! 1 or 0
    integer :: n

    n = last - first + 1
    rain_cover(:n) = 1
    if (around%has_partial_cloud) rain_cover(:n) = around%rain_cover(first:last)
    call evaporation_rates(scheme, traits, n, around%cells, around%k, rain_cover, &
                           y(first:, evaporated_mass), of_mass, of_number, of_zr, &
                           around%capacity(first:))
    is_rain(:n) = 0.5_wp + sign(0.5_wp, y(first:last, rain_mass) - traits%limits%min_water)
    rates%process(first:last, evaporation_mass) = is_rain(:n)*of_mass(:n)
    rates%process(first:last, evaporation_rain_number) = is_rain(:n)*of_number(:n)
    if (traits%moments == basic_moments) return
    rates%process(first:last, evaporation_zr) = is_rain(:n)*of_zr(:n)
  end subroutine find_block_evaporation
end module warmrain_column_rates
